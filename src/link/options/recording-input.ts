import { formatQuantity } from '../../base/quantities.js';
import type { RecordingInfo } from '../../recording/recording-info.js';
import type { Waveform } from '../../waveforms/waveform.js';
import type { LinkRequest } from './request.js';

/** The rate at which a recording is taken: the one given, its own, the link's or the waveform's. Tells what is odd about it. */
export function recordingRateHz(
  recording: RecordingInfo,
  waveform: Waveform,
  {
    sampleRateHz: givenHz,
    linkRateHz,
    onNotice,
  }: Pick<LinkRequest, 'sampleRateHz' | 'linkRateHz' | 'onNotice'>,
): number {
  const statedHz = recording.sampleRateHz;
  const sampleRateHz = givenHz ?? statedHz ?? linkRateHz ?? waveform.numerology.defaultRateHz;
  const rate = formatQuantity(sampleRateHz, 'S/s');
  const notices = new Set(recording.notices);
  if ((givenHz ?? statedHz) === undefined)
    notices.add(
      `the recording does not state its rate, so ${rate} is assumed; give --rate for right values in Hz`,
    );
  else if (statedHz !== undefined && statedHz !== sampleRateHz)
    notices.add(
      `the recording says ${formatQuantity(statedHz, 'S/s')}; taking it as ${rate}, without resampling; for frames sent at another rate, give --link-rate`,
    );
  for (const notice of notices) onNotice?.(notice);
  return sampleRateHz;
}
