import { TrislotError } from '../../../base/errors.js';
import { ChannelEmulator } from '../../../channel/emulator.js';
import { DEFAULT_LEVEL_DB } from '../../../channel/interference/interferers.js';
import {
  type ChannelSettings,
  checkedSettings,
  checkSetup,
  emulatorSetup,
  type EmulatorSetup,
} from '../../../channel/settings.js';
import { powerFromDb, type Samples } from '../../../dsp/samples.js';
import type { Radio } from '../../../radio/radio.js';
import { placementsOf } from '../../options/tuning.js';
import type { LinkPlan } from '../../plan.js';

/** A channel applied before the radio. Each of its outputs goes to one of the radio's antennas. Plain data. */
export interface TransmitFading {
  setup: EmulatorSetup;
  settings: ChannelSettings;
  /** Draws the fading afresh after this many frames. */
  redrawFrames?: number;
  /** Fading adds peaks that a converter has no room for. */
  backsOff: boolean;
}

/** The back-off leaves a radio's converter this much room above the signal. */
const MOST_INTERFERENCE_ON_AIR_DB = 6;

function checkHeadroom({ interferers = [] }: ChannelSettings): void {
  const power = interferers.reduce((sum, { levelDb = DEFAULT_LEVEL_DB }) => sum + powerFromDb(levelDb), 0);
  if (power > powerFromDb(MOST_INTERFERENCE_ON_AIR_DB))
    throw new TrislotError(
      `interferers over ${MOST_INTERFERENCE_ON_AIR_DB} dB in all would clip in the radio's transmitter; lower them, or use a separate generator`,
    );
}

/** The plan's channel as the transmitter applies it, if it does. Throws for settings out of range. */
export function fadingOf(
  { transmit, formats, waveform, tuning, channel = {}, seed }: LinkPlan,
  radio: Radio,
): TransmitFading | undefined {
  if (!transmit?.fades) return undefined;
  const { txAntennas: outputs, onAir } = radio.info;
  const [{ linkRateHz: sampleRateHz }] = placementsOf(tuning, radio.info);
  const txAntennas = Math.max(...formats.map(({ code }) => code.txAntennas));
  const setup = emulatorSetup(waveform.numerology, { txAntennas, rxAntennas: outputs, sampleRateHz, seed });
  checkSetup(setup);
  const settings = checkedSettings(setup, channel);
  if (onAir) checkHeadroom(settings);
  return { setup, settings, backsOff: onAir };
}

const BACK_OFF_GAIN = 0.5;

export class TransmitFader {
  readonly emulator: ChannelEmulator;

  constructor(private readonly fading: TransmitFading) {
    this.emulator = new ChannelEmulator(fading.setup, fading.settings);
  }

  beginFrame(index: number): void {
    if (index > 0 && index % (this.fading.redrawFrames ?? Infinity) === 0) this.emulator.redraw();
  }

  /** Valid until the next call. */
  process(samples: Samples): Samples {
    const output = this.emulator.process(samples);
    if (this.fading.backsOff)
      for (const antenna of output) for (let i = 0; i < antenna.length; i++) antenna[i] *= BACK_OFF_GAIN;
    return output;
  }
}
