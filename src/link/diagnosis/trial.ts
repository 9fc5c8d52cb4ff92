import { sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import type { DecoderSettings } from '../../waveforms/waveform.js';
import { TunedReceiver, wasRecognised } from '../tuning/tuned-receiver.js';
import type { Guess } from './guesses.js';

const STEP_SAMPLES = 16384;
/** More would prove nothing more. */
const ENOUGH_FRAMES = 4;

export interface Trial {
  /** Those that passed their check. */
  frames: FrameReport[];
  headers: number;
  /** Over all antennas. */
  samplesUsed: number;
}

/** Runs the real receiver over up to `mostSamples`. */
export function runTrial(
  samples: Samples,
  { waveform, placement }: Guess,
  { codes }: DecoderSettings,
  mostSamples: number,
): Trial {
  const receiver = new TunedReceiver(waveform, [placement], { antennas: samples.length, codes });
  const end = Math.min(sampleCount(samples), Math.ceil(mostSamples));
  const reports: FrameReport[] = [];
  const decoded = (): FrameReport[] => reports.filter(({ ok }) => ok);
  let position = 0;
  while (position < end && decoded().length < ENOUGH_FRAMES)
    reports.push(
      ...receiver.push(sliceSamples(samples, position, (position = Math.min(end, position + STEP_SAMPLES)))),
    );
  reports.push(...receiver.flush());
  return {
    frames: decoded(),
    headers: reports.filter(wasRecognised).length,
    samplesUsed: position * samples.length,
  };
}
