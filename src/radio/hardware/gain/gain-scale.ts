import type { Direction, ValueRange } from '../../soapysdr/index.js';
import type { DeviceChannel } from '../../soapysdr/channel.js';
import type { HardwareProfile } from '../profiles/profile.js';

/** Gains closer than this are the same: drivers keep them in single precision. */
export const GAIN_TOLERANCE_DB = 0.005;

export function clamp(value: number, { minimum, maximum }: ValueRange): number {
  return Math.min(maximum, Math.max(minimum, value));
}

/** Without the noise of single precision, which turns -23.75 into -23.750001907348633. */
export function tidyDb(gainDb: number): number {
  return Number(gainDb.toFixed(3)) + 0;
}

function stepDown(gainDb: number, stepDb: number): number {
  return tidyDb(stepDb * Math.floor((gainDb + GAIN_TOLERANCE_DB) / stepDb));
}

/**
 * The gains that may be asked of one direction of a radio. A driver may round more coarsely than the step it reports:
 * SoapyBladeRF rounds its own minimum out of range, and libbladeRF then leaves the attenuator 80 dB too open.
 */
export class GainScale {
  readonly rangeDb: ValueRange;
  private readonly reportedDb: ValueRange;

  /** `stepDb` is what the driver really rounds to. Where that is not known, the ends are whole decibels. */
  constructor(
    private readonly direction: Direction,
    reported: ValueRange,
    private readonly stepDb?: number,
    private readonly errorDb: number = GAIN_TOLERANCE_DB,
  ) {
    this.reportedDb = {
      minimum: tidyDb(reported.minimum),
      maximum: tidyDb(reported.maximum),
      step: tidyDb(reported.step),
    };
    const minimum = tidyDb(-stepDown(-reported.minimum, stepDb ?? 1));
    const maximum = stepDown(reported.maximum, stepDb ?? 1);
    this.rangeDb =
      minimum <= maximum ? { minimum, maximum, step: stepDb ?? this.reportedDb.step } : this.reportedDb;
  }

  /** What to ask the driver for, or undefined when the gain is out of range. A transmitter's is never rounded up. */
  settingFor(gainDb: number): number | undefined {
    const { reportedDb, rangeDb, stepDb } = this;
    const leastDb = this.direction === 'tx' ? rangeDb.minimum : reportedDb.minimum;
    if (!(gainDb >= leastDb - GAIN_TOLERANCE_DB && gainDb <= reportedDb.maximum + GAIN_TOLERANCE_DB))
      return undefined;
    return clamp(this.direction === 'tx' && stepDb ? stepDown(gainDb, stepDb) : gainDb, rangeDb);
  }

  /** Whether a transmitter may be keyed. Below the driver's own range, the value read back is not the chip's. */
  isSafe(readBackDb: number, askedDb: number): boolean {
    return readBackDb >= this.reportedDb.minimum - this.errorDb && readBackDb <= askedDb + this.errorDb;
  }
}

/** The scale of a channel as it is tuned now: the range can move with the frequency. */
export function gainScaleOf(channel: DeviceChannel, profile: HardwareProfile): GainScale {
  const { gainStepDb } = channel.direction === 'tx' ? profile.transmit : profile.receive;
  return new GainScale(
    channel.direction,
    channel.getGainRange(),
    gainStepDb,
    profile.transmit.gainErrorDb || undefined,
  );
}
