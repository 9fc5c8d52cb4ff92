// Where the link's signal lies in the samples of its recording or radio.
import { formatQuantity } from '../../base/quantities.js';
import {
  checkPlacement,
  outerEdgeHz,
  type Placement,
  placementProblem,
} from '../../conditioning/placement.js';
import type { RadioInfo } from '../../radio/radio.js';
import type { RecordingInfo, TrislotMetadata } from '../../recording/recording-info.js';
import type { Waveform } from '../../waveforms/waveform.js';
import type { LinkRequest, TuningOptions } from './request.js';

/** What is known before the radio is open. Without `linkRateHz`, `placementsOf` chooses. */
export type Tuning = Pick<Placement, 'signalOffsetHz' | 'swapsIq' | 'halfBand'> & {
  linkRateHz?: number;
  /** The rate that the waveform is defined at, where a receiver should try it. */
  likelyRateHz?: number;
};

type Rates = Pick<RadioInfo, 'sampleRateHz' | 'askedRateHz'>;

/** How much of a radio's rate, on each side of the centre, its filters leave fit for a signal. */
const USABLE_HALF_BAND = 0.46;
/** Nearer than this, two rates decode alike. */
const SAME_RATE_TOLERANCE = 1e-4;

/** What is given wins over what a recording states. */
export function tuningOf(
  options: TuningOptions & Pick<LinkRequest, 'sampleRateHz'>,
  { halfBand, requiredRateHz }: Waveform,
  { transmits, recording }: { transmits: boolean; recording?: RecordingInfo },
): Tuning {
  const stated = recording?.trislot ?? {};
  // A rate that corrects the recording's own corrects all that it says in Hz.
  const scale = (options.sampleRateHz ?? NaN) / (recording?.sampleRateHz ?? NaN) || 1;
  const signalOffsetHz = options.signalOffsetHz ?? scale * (stated.signalOffsetHz ?? 0);
  // With a link rate to hold on to, the radio can run fast enough for the offset.
  const choosesRate = !recording && options.sampleRateHz === undefined && signalOffsetHz !== 0;
  const statedLinkRateHz = stated.linkRateHz === undefined ? undefined : scale * stated.linkRateHz;
  return {
    linkRateHz: options.linkRateHz ?? statedLinkRateHz ?? (choosesRate ? requiredRateHz : undefined),
    likelyRateHz: transmits ? undefined : requiredRateHz,
    signalOffsetHz,
    swapsIq: options.swapsIq ?? stated.swapsIq ?? false,
    halfBand,
  };
}

/** The lowest rate at which a radio holds the signal. */
export function leastRateHz(tuning: Tuning, linkRateHz: number): number {
  return outerEdgeHz({ ...tuning, linkRateHz }) / USABLE_HALF_BAND;
}

/** Where no sample rate is given: the first multiple of the link's that holds the signal. */
export function rateForLink(tuning: Tuning): number | undefined {
  const { linkRateHz } = tuning;
  return linkRateHz && linkRateHz * Math.ceil(leastRateHz(tuning, linkRateHz) / linkRateHz);
}

/**
 * One placement, or two for a receiver to try, the likelier first: 802.11 in samples at 40 MS/s may be oversampled,
 * or may have been sent at that rate.
 */
export function placementsOf(tuning: Tuning, { sampleRateHz, askedRateHz }: Rates): Placement[] {
  const { linkRateHz, likelyRateHz, ...rest } = tuning;
  const at = (rateHz: number): Placement => ({ ...rest, sampleRateHz, linkRateHz: rateHz });
  if (linkRateHz !== undefined) return [at(linkRateHz)];
  const own = at(askedRateHz ?? sampleRateHz);
  const likely = at(likelyRateHz ?? own.linkRateHz);
  const isAnother = Math.abs(likely.linkRateHz / own.linkRateHz - 1) > SAME_RATE_TOLERANCE;
  return isAnother && !placementProblem(likely) ? [likely, own] : [own];
}

/** Refuses a signal that the samples cannot hold, and tells what is odd. */
export function checkTuning(
  tuning: Tuning,
  rates: Rates,
  transmits: boolean,
  notify: (line: string) => void = () => undefined,
): void {
  const [placement] = placementsOf(tuning, rates);
  const warning = checkPlacement(placement, transmits);
  if (warning) notify(warning);
  if (rates.askedRateHz === undefined || placement.linkRateHz === rates.sampleRateHz) return;
  const [link, radio] = [placement.linkRateHz, rates.sampleRateHz].map((hz) => formatQuantity(hz, 'S/s', 7));
  notify(`resampling between the link's ${link} and the radio's ${radio}`);
}

/** What a recording of these samples stores, so that it can be received without flags. */
export function recordingMetadata(waveform: Waveform, placements: Placement[]): TrislotMetadata {
  const [{ sampleRateHz, linkRateHz, signalOffsetHz, swapsIq }] = placements;
  return {
    ...waveform.metadata,
    // A rate that is only likely is tried again by whoever reads the recording.
    linkRateHz: placements.length === 1 && linkRateHz !== sampleRateHz ? linkRateHz : undefined,
    signalOffsetHz: signalOffsetHz || undefined,
    swapsIq: swapsIq || undefined,
  };
}
