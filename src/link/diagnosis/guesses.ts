// Settings worth a trial: those that the spectrum points to, and the usual mistakes.
import { type Placement, placementProblem } from '../../conditioning/placement.js';
import { type ChosenWaveform, everyWaveform } from '../../waveforms/catalogue.js';
import { type Band, BandCorrelation } from './spectrum.js';

/** A way to receive the samples. */
export interface Guess {
  waveform: ChosenWaveform;
  placement: Placement;
}

/** How the run received them. */
export interface Given extends Guess {
  /** Otherwise it was only assumed, and a guess may choose a better one. */
  isRateKnown: boolean;
}

/** Noise seldom reaches this among the lags that are searched. */
const LEAST_ECHO_STRENGTH = 4.5;
const ECHOES_PER_WAVEFORM = 2;
/** The true lag over the one that the band's width gives. A fade can hide an edge, and 802.11a is narrower than 802.11n. */
const [LEAST_LAG_SHARE, MOST_LAG_SHARE] = [0.8, 1.07];
/** Three standard deviations of a peak's place, in units of 1 / (bandwidth · strength); and the parabola's own error. */
const [LAG_ERROR, LEAST_RATE_ERROR] = [2, 1e-3];
/** Where nothing names a rate, the link is taken to be at the one that every radio's profile starts with. */
const USUAL_LINK_RATE_HZ = 2e6;
/** Usual rates that are not round numbers, and then round ones. */
const ODD_RATES_HZ = [1.024, 1.92, 2.048, 2.56, 3.84, 7.68, 15.36, 23.04, 30.72, 61.44].map((mega) =>
  Math.round(mega * 1e6),
);
const ROUND_RATES_HZ = [0.25, 0.5, 1, 2, 2.4, 2.5, 4, 5, 8, 10, 20, 25, 40].map((mega) => mega * 1e6);

const WAVEFORMS = everyWaveform();

/** The number with the fewest digits within the tolerance. */
export function roundest(value: number, tolerance: number): number {
  for (let power = Math.ceil(Math.log10(Math.abs(value) + tolerance)); power > 0; power--) {
    for (const step of [10 ** power, 10 ** power / 2]) {
      const rounded = step * Math.round(value / step);
      if (Math.abs(rounded - value) <= tolerance) return rounded + 0;
    }
  }
  return Math.round(value);
}

/** `ratio` is samples per sample of the link, to within the relative `tolerance`; `centre` is in cycles per sample as read. */
interface Estimate {
  ratio: number;
  tolerance: number;
  centre: number;
  swapsIq: boolean;
}

function ratesFor(
  given: Given,
  waveform: ChosenWaveform,
  { ratio, tolerance }: Estimate,
): [sampleRateHz: number, linkRateHz: number] {
  const { requiredRateHz, numerology } = waveform;
  const { sampleRateHz, linkRateHz } = given.placement;
  const snapped = (rateHz: number, usual: (number | undefined)[]): number =>
    [...usual, ...ODD_RATES_HZ].find((usualHz = NaN) => Math.abs(usualHz / rateHz - 1) <= tolerance) ??
    roundest(rateHz, tolerance * rateHz);
  if (given.isRateKnown)
    return [sampleRateHz, snapped(sampleRateHz / ratio, [linkRateHz, sampleRateHz, requiredRateHz])];
  if (Math.abs(ratio - 1) <= tolerance) return [numerology.defaultRateHz, numerology.defaultRateHz];
  const usualHz = requiredRateHz ?? USUAL_LINK_RATE_HZ;
  return [snapped(usualHz * ratio, []), usualHz];
}

/** The roundest settings that fit an estimate, unless the samples could not hold such a signal. */
export function guessFrom(given: Given, waveform: ChosenWaveform, estimate: Estimate): Guess[] {
  const { centre, swapsIq } = estimate;
  const [sampleRateHz, linkRateHz] = ratesFor(given, waveform, estimate);
  const spacingHz = linkRateHz / waveform.numerology.fftSize;
  const offsetHz = (swapsIq ? -centre : centre) * sampleRateHz;
  // The receiver takes a small error for a carrier offset.
  const followedHz = (waveform.mostOffsetSubcarriers / 2) * spacingHz;
  const signalOffsetHz =
    [given.placement.signalOffsetHz, 0].find((usualHz) => Math.abs(usualHz - offsetHz) < followedHz) ??
    roundest(offsetHz, spacingHz / 2);
  const placement = { sampleRateHz, linkRateHz, signalOffsetHz, swapsIq, halfBand: waveform.halfBand };
  return placementProblem(placement) ? [] : [{ waveform, placement }];
}

function bothWaysRound(given: Given, waveform: ChosenWaveform, estimate: Omit<Estimate, 'swapsIq'>): Guess[] {
  const { swapsIq } = given.placement;
  return [swapsIq, !swapsIq].flatMap((way) => guessFrom(given, waveform, { ...estimate, swapsIq: way }));
}

/** For each waveform whose symbols would explain an echo in one of the bands, the best supported first. */
export function informedGuesses(given: Given, spectrum: Float32Array, bands: Band[]): Guess[] {
  const leads = bands.flatMap((band) => {
    const correlation = new BandCorrelation(spectrum, band);
    return WAVEFORMS.flatMap((waveform) => {
      const lagSamples = (2 * waveform.halfBand * waveform.numerology.fftSize) / band.width;
      return correlation
        .echoesBetween(LEAST_LAG_SHARE * lagSamples, MOST_LAG_SHARE * lagSamples)
        .slice(0, ECHOES_PER_WAVEFORM)
        .filter(({ strength }) => strength > LEAST_ECHO_STRENGTH)
        .map((echo) => ({ ...echo, band, waveform }));
    });
  });
  return leads
    .sort((a, b) => b.strength - a.strength)
    .flatMap(({ lagSamples, strength, band: { centre, width }, waveform }) => {
      const ratio = lagSamples / waveform.numerology.fftSize;
      const error = LAG_ERROR / (width * strength * lagSamples);
      const [loose, tight] = [error + LEAST_RATE_ERROR, error / 10];
      const hidden = (2 * waveform.halfBand) / ratio - width;
      // A round rate first, then the estimate as it is, then with either edge of the band faded away.
      return [
        { tolerance: loose, centre },
        { tolerance: tight, centre },
        { tolerance: loose, centre: centre - hidden / 2 },
        { tolerance: loose, centre: centre + hidden / 2 },
      ].flatMap((estimate) => bothWaysRound(given, waveform, { ratio, ...estimate }));
    });
}

/** Every waveform where the run looked, and filling the samples. For a signal too weak or crowded to show its band. */
export function plainGuesses(given: Given): Guess[] {
  const { sampleRateHz, linkRateHz, signalOffsetHz, swapsIq } = given.placement;
  const centre = (swapsIq ? -signalOffsetHz : signalOffsetHz) / sampleRateHz;
  return WAVEFORMS.flatMap((waveform) =>
    [
      { ratio: sampleRateHz / linkRateHz, centre },
      { ratio: 1, centre: 0 },
      { ratio: sampleRateHz / (waveform.requiredRateHz ?? sampleRateHz), centre },
    ].flatMap((place) => bothWaysRound(given, waveform, { ...place, tolerance: 1e-9 })),
  );
}

/** The run's own waveform at the usual rates. */
export function usualRateGuesses(given: Given): Guess[] {
  const { waveform, placement, isRateKnown } = given;
  return [...ROUND_RATES_HZ, ...ODD_RATES_HZ].flatMap((rateHz) => {
    const usualHz = waveform.requiredRateHz ?? USUAL_LINK_RATE_HZ;
    const ratio = isRateKnown ? placement.sampleRateHz / rateHz : rateHz / usualHz;
    return bothWaysRound(given, waveform, { ratio, tolerance: 1e-9, centre: 0 });
  });
}
