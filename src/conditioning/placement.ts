import { TrislotError } from '../base/errors.js';
import { formatQuantity } from '../base/quantities.js';
import { MOST_RATE_RATIO } from '../dsp/filters/resampler.js';
import { MOST_HALF_BAND } from '../dsp/filters/resampler-filter.js';

/** How a signal lies in the samples of a recording or a radio. Plain data. */
export interface Placement {
  sampleRateHz: number;
  /** The rate at which the frames are made and decoded. */
  linkRateHz: number;
  /** Of the signal's centre above the samples', once I and Q are the right way round. */
  signalOffsetHz: number;
  swapsIq: boolean;
  /** How far the signal reaches on each side of its centre, as a share of the link's rate. */
  halfBand: number;
}

/** The samples are the link's own, and need no conversion. */
export function isPlain({ sampleRateHz, linkRateHz, signalOffsetHz, swapsIq }: Placement): boolean {
  return sampleRateHz === linkRateHz && signalOffsetHz === 0 && !swapsIq;
}

/** Where the signal's centre lies in the samples as they stand. */
export function centreInSamplesHz({
  signalOffsetHz,
  swapsIq,
}: Pick<Placement, 'signalOffsetHz' | 'swapsIq'>): number {
  return swapsIq ? -signalOffsetHz : signalOffsetHz;
}

/** How far the signal's outer edge lies from the samples' centre. */
export function outerEdgeHz(placement: Omit<Placement, 'sampleRateHz'>): number {
  return Math.abs(placement.signalOffsetHz) + placement.halfBand * placement.linkRateHz;
}

/** Why no receiver could take the signal from these samples, if none could. */
export function placementProblem(placement: Placement): string | undefined {
  const { sampleRateHz, linkRateHz, signalOffsetHz, halfBand } = placement;
  const [rate, linkRate] = [sampleRateHz, linkRateHz].map((rateHz) => formatQuantity(rateHz, 'S/s', 7));
  if (!(linkRateHz > 0)) return `the link's rate must be above 0, not ${linkRateHz}`;
  if (sampleRateHz > MOST_RATE_RATIO * linkRateHz)
    return `the sample rate, ${rate}, is over ${MOST_RATE_RATIO} times the link's, ${linkRate}; check --rate and --link-rate`;
  if (halfBand * linkRateHz > MOST_HALF_BAND * sampleRateHz)
    return `frames at ${linkRate} are ${formatQuantity(2 * halfBand * linkRateHz, 'Hz', 3)} wide, too wide for samples at ${rate}; check --rate and --link-rate`;
  if (Math.abs(signalOffsetHz) > sampleRateHz / 2)
    return `a signal ${formatQuantity(signalOffsetHz, 'Hz')} off centre is outside samples at ${rate}, which reach ${formatQuantity(sampleRateHz / 2, 'Hz')} each way; check --rate and --signal-offset`;
  return undefined;
}

/**
 * Refuses what cannot work. A signal that passes the edge of the band folds over to the other edge: a receiver can
 * undo that, and gets a warning back; a transmitter would send on the wrong frequency.
 */
export function checkPlacement(placement: Placement, transmits: boolean): string | undefined {
  const problem = placementProblem(placement);
  if (problem) throw new TrislotError(problem);
  const excessHz = outerEdgeHz(placement) - placement.sampleRateHz / 2;
  if (excessHz <= 0) return undefined;
  const overhang = `the signal reaches ${formatQuantity(excessHz, 'Hz', 3)} past the edge of samples at ${formatQuantity(placement.sampleRateHz, 'S/s', 7)}`;
  if (!transmits) return `${overhang}, where a radio's filter would have weakened it`;
  throw new TrislotError(`${overhang}; give a smaller --signal-offset, or a --rate above the --link-rate`);
}
