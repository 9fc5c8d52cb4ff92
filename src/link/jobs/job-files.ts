import type { Radio } from '../../radio/radio.js';
import { recordingFiles } from '../../recording/writer.js';
import { FileReceiver, incompleteNotePath } from '../payloads/file-receiver.js';
import { PcapWriter } from '../payloads/pcap.js';
import type { PayloadSink } from '../payloads/sink.js';
import type { LinkPlan } from '../plan.js';

/** Every file that a plan's job writes. */
export function outputPathsOf({ radio, receive, logPath }: LinkPlan): (string | undefined)[] {
  const payloadPath = receive?.output?.path;
  const recordings = [radio.outputPath, receive?.recordPath].flatMap((path) =>
    path === undefined ? [] : recordingFiles(path),
  );
  return [
    payloadPath,
    payloadPath && incompleteNotePath(payloadPath),
    logPath,
    receive?.export?.path,
    ...recordings,
  ];
}

/** The file that received payloads go to, if the plan names one. */
export function openSink(
  { receive, waveform, tuning }: LinkPlan,
  radio: Radio,
  notify: LinkPlan['notify'],
): PayloadSink | undefined {
  const output = receive?.output;
  if (output?.isCapture && waveform.capture) {
    const { frequencyHz } = radio.info;
    const source = { ...radio.info, frequencyHz: frequencyHz && frequencyHz + tuning.signalOffsetHz };
    return new PcapWriter(output.path, waveform.capture, source);
  }
  return output ? new FileReceiver(output.path, notify) : undefined;
}
