import { checkRange, TrislotError } from '../base/errors.js';
import { refuseOverwrite } from '../files/output-file.js';
import type { Radio } from '../radio/radio.js';
import { RecordingSink } from '../radio/recording-sink.js';
import { recordingFiles } from '../recording/writer.js';
import { CHUNK_HEADER_BYTES } from './file-chunks.js';
import { incompleteNotePath } from './file-receiver.js';
import { FileSender } from './file-sender.js';
import type {
  HearingOptions,
  JobOptions,
  JobResult,
  LinkOptions,
  ReceiveOptions,
  SendingOptions,
  TransmitOptions,
} from './job-options.js';
import { fadesAtTransmitter, fadingFor, openRadio, playRecording, usesEmulator } from './open-radio.js';
import { codeFiles, formatsOf, payloadBytesOf, sampleRateOf, widestFormat } from './options.js';
import { openRecordingInput } from './recording-input.js';
import { runJob, type Sending } from './run-job.js';
import { checkSendable, metadataOf, waveformOf } from './waveform.js';

const DEFAULT_LINK_FRAMES = 1000;

function prepareSending(options: JobOptions & SendingOptions, defaultFrames: number): Sending {
  const { inputPath, frames, durationSeconds, repeats = 1, gapSeconds = 0, seed } = options;
  if (inputPath !== undefined && frames !== undefined)
    throw new TrislotError('give either a file to send or a number of test frames, not both');
  if (inputPath === undefined && repeats !== 1)
    throw new TrislotError('only a file can be repeated; give one to send');
  checkRange('the number of frames', frames ?? 1, { least: 1, most: Number.MAX_SAFE_INTEGER, whole: true });
  checkRange('the gap in seconds', gapSeconds, { least: 0, most: 60 });
  checkRange('the number of repeats', repeats, { least: 1, most: 1e6, whole: true });
  const [formats, payloadBytes] = [formatsOf(options), payloadBytesOf(options)];
  const file = inputPath === undefined ? undefined : new FileSender(inputPath, payloadBytes, repeats);
  const { code } = widestFormat(formats);
  checkSendable(waveformOf(options), formats, payloadBytes + (file ? CHUNK_HEADER_BYTES : 0));
  return {
    needs: { txAntennas: code.txAntennas, antennaUser: `the code ${code.name}` },
    file,
    plan: (radio) => ({
      fading: fadesAtTransmitter(options)
        ? fadingFor(radio, waveformOf(options), formats, options)
        : undefined,
      formats,
      payloadBytes,
      seed,
      content: file ? 'file' : 'test',
      payloads: file?.batches(),
      mostFrames: frames ?? (file || durationSeconds !== undefined ? Infinity : defaultFrames),
      mostSamples: (durationSeconds ?? Infinity) * radio.info.sampleRateHz,
      gapSamples: Math.round(gapSeconds * radio.info.sampleRateHz),
    }),
  };
}

function outputsOf({ outputPath, recordPath, logPath }: HearingOptions & JobOptions): (string | undefined)[] {
  const notePath = outputPath && incompleteNotePath(outputPath);
  return [outputPath, notePath, logPath, ...(recordPath === undefined ? [] : recordingFiles(recordPath))];
}

/** Transmits and receives in one process, through the emulator or a radio. */
export async function link(options: LinkOptions = {}): Promise<JobResult> {
  const waveform = waveformOf(options);
  const sending = prepareSending(options, DEFAULT_LINK_FRAMES);
  refuseOverwrite(outputsOf(options), [options.inputPath, ...codeFiles(options)]);
  const realTime = options.realTime ?? options.durationSeconds !== undefined;
  const needs = { ...sending.needs, waveform, receives: true, realTime };
  return runJob({
    options,
    waveform,
    sending,
    hearing: options,
    openRadio: () => openRadio(options, needs),
  });
}

/** Transmits to a recording or a radio. */
export async function transmit(options: TransmitOptions): Promise<JobResult> {
  const { outputPath, inputPath, frames, durationSeconds, format } = options;
  if ((outputPath === undefined) === usesEmulator(options))
    throw new TrislotError('give either a recording to write (--out) or a radio (--device)');
  if (outputPath !== undefined && (inputPath ?? frames ?? durationSeconds) === undefined) {
    throw new TrislotError(
      'say what to send: a file (--in), a number of test frames (--frames) or a time (--duration)',
    );
  }
  if (outputPath !== undefined && options.channel)
    throw new TrislotError('to fade a recording, pass it through "trislot channel"');
  const waveform = waveformOf(options);
  const sending = prepareSending(options, Infinity);
  refuseOverwrite(outputsOf({ recordPath: outputPath, logPath: options.logPath }), [
    inputPath,
    ...codeFiles(options),
  ]);
  const open = (): Radio | Promise<Radio> => {
    if (outputPath === undefined)
      return openRadio(options, { ...sending.needs, waveform, receives: false, realTime: true });
    const sampleRateHz = sampleRateOf(options.sampleRateHz, waveform.numerology);
    const trislot = metadataOf(waveform);
    return new RecordingSink(outputPath, {
      antennas: sending.needs.txAntennas,
      sampleRateHz,
      frequencyHz: options.frequencyHz,
      format,
      trislot,
    });
  };
  return runJob({ options, waveform, sending, openRadio: open });
}

/** Receives from a recording or a radio. */
export async function receive(options: ReceiveOptions): Promise<JobResult> {
  if ((options.inputPath === undefined) === usesEmulator(options))
    throw new TrislotError('give either a recording to read (--in) or a radio (--device)');
  const input = options.inputPath === undefined ? undefined : openRecordingInput(options.inputPath, options);
  const waveform = input?.waveform ?? waveformOf(options);
  refuseOverwrite(outputsOf(options), [...(input?.recording.files ?? []), ...codeFiles(options)]);
  const open = (): Radio | Promise<Radio> =>
    input
      ? playRecording(input, options.rxAntennas, false)
      : openRadio(options, { waveform, txAntennas: 0, receives: true, realTime: true });
  return runJob({ options, waveform, hearing: options, openRadio: open });
}
