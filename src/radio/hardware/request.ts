import { TrislotError } from '../../base/errors.js';
import type { Placement } from '../../conditioning/placement.js';
import type { GainControls, Radio, RadioInfo } from '../radio.js';
import type { Flaw } from './driver-flaws.js';
import type { HardwareProfile } from './profiles/profile.js';

export const HARDWARE_LIMITS = {
  frequencyHz: { least: 1e3, most: 1e11 },
  sampleRateHz: { least: 1e3, most: 1e9 },
  ppm: { least: -500, most: 500 },
  loOffsetHz: { least: -1e8, most: 1e8 },
};

export interface HardwareRequest {
  /** SoapySDR arguments, such as `driver=uhd`. */
  device: string;
  /** A second radio, which then does the receiving. */
  rxDevice?: string;
  /** A built-in name or a file. By default it is chosen from the device. */
  profile?: string;
  rxProfile?: string;
  /** Required: nothing is tuned or keyed without it. */
  frequencyHz?: number;
  /** Receives a peer there, and not its own transmitter. */
  rxFrequencyHz?: number;
  /** By default, the profile's. */
  sampleRateHz?: number;
  /** A radio that cannot make the rate takes a higher one, or a lower one down to this. By default nine tenths of it. */
  leastRateHz?: number;
  /** 0 for a direction that is not wanted. */
  txAntennas: number;
  rxAntennas: number;
  /** One for all antennas, or one for each. By default the lowest. */
  txGainsDb?: number[];
  /** By default the profile's. `auto` finds gains that do not clip, with a probe signal if there is a transmitter. */
  rxGainsDb?: number[] | 'auto';
  /** Where the frames will lie, given the rate that the radio took. The probe keeps to their band. */
  placementOn?: (radio: RadioInfo) => Placement;
  /** How fast the oscillator of `device` runs, and that of `rxDevice`. The tuning makes up for it. */
  ppm?: number;
  rxPpm?: number;
  /** Puts the local oscillator this far above the signal. */
  loOffsetHz?: number;
  /** Connectors, which SoapySDR calls antennas: one for all channels, or one for each. */
  txPorts?: string[];
  rxPorts?: string[];
  clockSource?: string;
  timeSource?: string;
  /** What needs the transmit antennas, for the refusal on a radio with too few: `the code abbasi`. */
  antennaUser?: string;
  onNotice?: (line: string) => void;
}

export interface HardwareRadio extends Radio, GainControls {
  /** Of the radio that transmits and the one that receives. */
  readonly txProfile?: HardwareProfile;
  readonly rxProfile?: HardwareProfile;
  /** The transmit channels that the device has. */
  readonly maxTxAntennas: number;
  readonly flaws: Flaw[];
}

/** One value for all antennas, or one for each. */
export function perAntenna<Value>(what: string, values: Value[], antennas: number): Value[] {
  if (values.length === antennas) return values;
  if (values.length === 1) return Array<Value>(antennas).fill(values[0]);
  throw new TrislotError(
    `${values.length} ${what} for ${antennas} antenna${antennas === 1 ? '' : 's'}; give one, or one for each`,
  );
}
