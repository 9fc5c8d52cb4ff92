import { formatQuantity } from '../base/quantities.js';
import type { Numerology } from '../ofdm/numerology.js';
import { describeRecording } from '../recording/describe.js';
import type { RecordingInfo } from '../recording/recording-info.js';
import {
  type FormatOptions,
  numerologyOf,
  type RadioOptions,
  type RecordingInputOptions,
} from './options.js';

export interface RecordingInput {
  recording: RecordingInfo;
  numerology: Numerology;
  sampleRateHz: number;
}

/** What is given wins over what the recording says, and that over the defaults. */
export function openRecordingInput(
  path: string,
  options: RecordingInputOptions & FormatOptions & RadioOptions,
): RecordingInput {
  const recording = describeRecording(path, options);
  const numerology = numerologyOf({ numerology: options.numerology ?? recording.trislot.numerology });
  const sampleRateHz = options.sampleRateHz ?? recording.sampleRateHz ?? numerology.defaultRateHz;
  const rate = formatQuantity(sampleRateHz, 'S/s');
  const notices = new Set(recording.notices);
  if (options.sampleRateHz === undefined && recording.sampleRateHz === undefined) {
    notices.add(
      `the recording does not state its rate, so ${rate} is assumed; give --rate for right values in Hz`,
    );
  } else if (recording.sampleRateHz !== undefined && recording.sampleRateHz !== sampleRateHz) {
    notices.add(
      `the recording says ${formatQuantity(recording.sampleRateHz, 'S/s')}; taking it as ${rate}, without resampling`,
    );
  }
  for (const notice of notices) options.onNotice?.(notice);
  return { recording, numerology, sampleRateHz };
}
