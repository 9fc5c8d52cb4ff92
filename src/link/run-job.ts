import { checkRange, TrislotError } from '../base/errors.js';
import type { Numerology } from '../ofdm/numerology.js';
import type { Radio } from '../radio/radio.js';
import { RecordingSink } from '../radio/recording-sink.js';
import type { Annotation } from '../recording/writer.js';
import { CHUNK_HEADER_BYTES } from './file-chunks.js';
import { FileReceiver } from './file-receiver.js';
import type { FileSender } from './file-sender.js';
import { FRAME_LOG_VERSION, FrameLog } from './frame-log.js';
import type { HearingOptions, JobOptions, JobResult } from './job-options.js';
import type { SentFrame } from './messages.js';
import type { RadioNeeds } from './open-radio.js';
import { codesOf } from './options.js';
import { LinkSession, type ReceivePlan, type TransmitPlan } from './session.js';

const PROGRESS_INTERVAL_MS = 200;
const SLOW_HOST_GRACE_SECONDS = 2;

/** What a job is made of, once its options are checked. */
interface Job {
  options: JobOptions;
  numerology: Numerology;
  openRadio: () => Radio | Promise<Radio>;
  sending?: Sending;
  hearing?: HearingOptions;
}

export interface Sending {
  needs: Pick<RadioNeeds, 'txAntennas' | 'antennaUser'>;
  file?: FileSender;
  plan: (sampleRateHz: number) => TransmitPlan;
}

/** Runs a session with its files, and keeps what it can however that ends. */
export async function runJob({ options, numerology, openRadio, sending, hearing }: Job): Promise<JobResult> {
  const { durationSeconds, logPath, signal, onProgress } = options;
  checkRange('the duration in seconds', durationSeconds ?? 1, { least: 1e-6, most: 2e6 });
  const codes = codesOf(options);
  const radio = await openRadio();
  let file: FileReceiver | undefined;
  let log: FrameLog | undefined;
  try {
    if (hearing?.outputPath !== undefined) file = new FileReceiver(hearing.outputPath);
    if (logPath !== undefined)
      log = new FrameLog(logPath, numerology.subcarriers.length, hearing?.logsChannel ?? false);
  } catch (error) {
    file?.finish();
    await radio.close();
    throw error;
  }

  let bytesSent = 0;
  const onSent = (frames: SentFrame[]): void => {
    if (radio instanceof RecordingSink) radio.annotate(frames.map(annotationOf));
    for (const frame of frames) {
      bytesSent += frame.payloadBytes - (sending?.file ? CHUNK_HEADER_BYTES : 0);
      if (!hearing) log?.write({ version: FRAME_LOG_VERSION, ...frame });
    }
  };
  const receive: ReceivePlan | undefined = hearing && {
    codes,
    recordPath: hearing.recordPath,
    mostSamples: sending ? Infinity : (durationSeconds ?? Infinity) * radio.info.sampleRateHz,
    reportsPayload: file !== undefined || hearing.onFrame !== undefined,
    reportsChannel: log !== undefined || hearing.onFrame !== undefined,
    bitErrorSeed: sending && !sending.file ? (options.seed ?? 1) : options.seed,
    onFrame: (outcome) => {
      file?.add(outcome);
      log?.add(outcome);
      hearing.onFrame?.(outcome);
      // A radio has no end of its own.
      if (!sending && radio.info.kind === 'soapysdr' && file?.complete) session.stop();
    },
  };
  const transmit = sending && { ...sending.plan(radio.info.sampleRateHz), onSent };
  const session = new LinkSession({ radio, numerology: numerology.name, transmit, receive });

  session.stopOn(signal);
  const timer = setInterval(() => {
    const totals = session.totals();
    onProgress?.(totals);
    // A transmitter counts its own samples; this ends a run on a host that cannot keep up with the clock.
    if (radio.info.realTime && totals.seconds > (durationSeconds ?? Infinity) + SLOW_HOST_GRACE_SECONDS)
      session.stop();
  }, PROGRESS_INTERVAL_MS);
  const { totals, error } = await session.done;
  clearInterval(timer);
  sending?.file?.close();
  log?.close();

  const result: JobResult = { ...totals, error: error?.message };
  if (!hearing) result.bytes = bytesSent;
  if (sending?.file)
    result.complete = (hearing ? totals.framesOk : totals.framesSent) === sending.file.frames;
  if (file) {
    const { foreignFrames, ...received } = file.finish();
    Object.assign(result, received);
    if (foreignFrames > 0)
      options.onNotice?.(`${foreignFrames} frame(s) belong to another transfer and were left out`);
  }
  if (error && (!(error instanceof TrislotError) || totals.samples + totals.framesSent === 0)) throw error;
  return result;
}

function annotationOf({
  index,
  startSample,
  sampleCount,
  code,
  mod,
  fec,
  payloadBytes,
}: SentFrame): Annotation {
  return {
    startSample,
    sampleCount,
    label: `frame ${index}`,
    comment: `${code} ${mod} ${fec}, ${payloadBytes} bytes`,
  };
}
