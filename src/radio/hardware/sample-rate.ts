// The rate at which a device runs, which is not always the one asked for.
import { TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import type { DeviceChannel } from '../soapysdr/channel.js';
import { SoapyError } from '../soapysdr/index.js';
import type { KnownDevice } from './identify.js';

/** The usual reach of a signal on each side of its centre, and that of a device's filters, as shares of their rates. */
const SIGNAL_HALF_BAND = 0.42;
export const DEVICE_HALF_BAND = 0.45;
const MOST_OVERSAMPLING = 8;

const NEGLIGIBLE_RATE_ERROR = 1e-6;
/** A receiver takes anything less for an error of the clock. */
const NOTABLE_RATE_ERROR = 1e-4;
/** Further off than this, the driver has ignored the request rather than rounded it. */
const LARGEST_ROUNDING = 0.2;
/** Rounding down by more takes the signal's edges into the device's filters, so a higher rate is better. */
const HARMLESS_SHORTFALL = 0.01;
const STEPS_UP = [1, 1.25, 1.5, 2];

/** How many times faster the device must run for the shifted signal to stay inside its band. */
export function oversamplingFor(shiftHz: number, sampleRateHz: number): number {
  const factor = Math.ceil((Math.abs(shiftHz) / sampleRateHz + SIGNAL_HALF_BAND) / DEVICE_HALF_BAND);
  if (factor <= MOST_OVERSAMPLING) return factor;
  const mostHz = (DEVICE_HALF_BAND * MOST_OVERSAMPLING - SIGNAL_HALF_BAND) * sampleRateHz;
  throw new TrislotError(
    `at this rate the LO offset of this radio can be ${formatQuantity(mostHz, 'Hz')} at most`,
  );
}

export function differsNotably(rateHz: number, wantedHz: number): boolean {
  return Math.abs(rateHz / wantedHz - 1) > NOTABLE_RATE_ERROR;
}

function mostRateHz({ profile }: KnownDevice, channels: DeviceChannel[]): number {
  return (profile.mostTotalRateHz ?? Infinity) / channels.length;
}

/** The rate as read back, or the end of a sentence that says why there is none. */
function tryRate(
  known: KnownDevice,
  channels: DeviceChannel[],
  rateHz: number,
  leastHz: number,
): number | string {
  const mostHz = mostRateHz(known, channels);
  if (rateHz > mostHz) {
    const withChannels = channels.length > 1 ? ` with ${channels.length} channels` : '';
    return `; its limit${withChannels} is ${formatQuantity(mostHz, 'S/s')}`;
  }
  try {
    for (const channel of channels) channel.setSampleRate(rateHz);
  } catch (error) {
    if (!(error instanceof SoapyError)) throw error;
    return `: ${error.message}`;
  }
  const given = [...new Set(channels.map((channel) => channel.getSampleRate()))];
  const error = Math.abs(given[0] / rateHz - 1);
  if (!(error <= LARGEST_ROUNDING) || given.length > 1 || given[0] < leastHz)
    return `: it gave ${given.map((givenHz) => formatQuantity(givenHz, 'S/s', 7)).join(' and ')}`;
  // A LimeSDR converts times at the rate asked for, so stamps made at the one read back would slip.
  return error < NEGLIGIBLE_RATE_ERROR ? rateHz : given[0];
}

/**
 * Sets the wanted rate or, failing that, the next that the device can make: a higher one if there is one, and none
 * under `leastHz`. `what` completes "the radio cannot".
 */
export function settleRate(
  known: KnownDevice,
  channels: DeviceChannel[],
  { wantedHz, leastHz, what }: { wantedHz: number; leastHz: number; what: string },
): number {
  // The reported ranges are not consulted first: on a B210 they follow the present master clock.
  const harmlessHz = (1 - HARMLESS_SHORTFALL) * wantedHz;
  const first = tryRate(known, channels, wantedHz, harmlessHz);
  if (typeof first === 'number') return first;

  const ranges = channels[0].getSampleRateRange();
  const higher = ranges
    .flatMap(({ minimum, maximum }) =>
      STEPS_UP.map((step) => step * Math.max(wantedHz, minimum)).filter((rateHz) => rateHz <= maximum),
    )
    .filter((rateHz) => rateHz > wantedHz)
    .sort((a, b) => a - b);
  const lower = ranges
    .map(({ maximum }) => Math.min(maximum, wantedHz, mostRateHz(known, channels)))
    .filter((rateHz) => rateHz >= leastHz)
    .sort((a, b) => b - a);
  for (const rateHz of [...higher, ...lower]) {
    const given = tryRate(known, channels, rateHz, rateHz > wantedHz ? harmlessHz : leastHz);
    if (typeof given === 'number') return given;
  }
  throw new TrislotError(`the ${known.label} cannot ${what}${first}`);
}
