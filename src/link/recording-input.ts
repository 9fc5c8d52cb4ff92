import { formatQuantity } from '../base/quantities.js';
import { describeRecording } from '../recording/describe.js';
import type { RecordingInfo } from '../recording/recording-info.js';
import { type FormatOptions, type RadioOptions, type RecordingInputOptions } from './options.js';
import { type Waveform, waveformOf } from './waveform.js';

export interface RecordingInput {
  recording: RecordingInfo;
  waveform: Waveform;
  sampleRateHz: number;
}

/** What is given wins over what the recording says, and that over the defaults. */
export function openRecordingInput(
  path: string,
  options: RecordingInputOptions & FormatOptions & RadioOptions,
): RecordingInput {
  const recording = describeRecording(path, options);
  const stated = (options.waveform ?? options.numerology) === undefined ? recording.trislot : {};
  const waveform = waveformOf({
    ...options,
    ...stated,
    numerology:
      options.numerology ?? (options.waveform === 'wifi' ? undefined : recording.trislot.numerology),
  });
  const { numerology } = waveform;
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
  if (waveform.wifi && sampleRateHz > numerology.defaultRateHz)
    notices.add(`802.11 is decoded at 20 MS/s, and this is ${rate}; resample it first`);
  for (const notice of notices) options.onNotice?.(notice);
  return { recording, waveform, sampleRateHz };
}
