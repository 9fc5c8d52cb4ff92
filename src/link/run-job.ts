import { checkRange, TrislotError } from '../base/errors.js';
import { CHECKPOINT_INTERVAL_MS } from '../files/output-file.js';
import type { Radio } from '../radio/radio.js';
import { RecordingSink } from '../radio/recording-sink.js';
import { PcapWriter } from '../recording/pcap.js';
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
import type { Waveform } from './waveform.js';

const PROGRESS_INTERVAL_MS = 200;
/** Each distinct reason for a lost frame is told once. */
const MOST_NOTES = 5;
const SLOW_HOST_GRACE_SECONDS = 2;

/** What a job is made of, once its options are checked. */
interface Job {
  options: JobOptions;
  waveform: Waveform;
  openRadio: () => Radio | Promise<Radio>;
  sending?: Sending;
  hearing?: HearingOptions;
}

export interface Sending {
  needs: Pick<RadioNeeds, 'txAntennas' | 'antennaUser'>;
  file?: FileSender;
  plan: (radio: Radio) => TransmitPlan;
}

/** Runs a session with its files, and keeps what it can however that ends. */
export async function runJob({ options, waveform, openRadio, sending, hearing }: Job): Promise<JobResult> {
  const { durationSeconds, logPath, signal, onProgress } = options;
  checkRange('the duration in seconds', durationSeconds ?? 1, { least: 1e-6, most: 2e6 });
  checkRange('the number of threads', hearing?.threads ?? 1, { least: 1, most: 256, whole: true });
  const codes = codesOf(options);
  const radio = await openRadio();
  let file: FileReceiver | undefined;
  let log: FrameLog | undefined;
  let pcap: PcapWriter | undefined;
  let plan: TransmitPlan | undefined;
  try {
    plan = sending?.plan(radio);
    const path = hearing?.outputPath;
    const isPcap = path === '-' ? !sending?.file : /\.p?cap$/i.test(path ?? '');
    const startSeconds = radio.info.kind === 'soapysdr' ? Date.now() / 1000 : 0;
    if (path !== undefined && waveform.wifi && isPcap)
      pcap = new PcapWriter(path, startSeconds, options.frequencyHz ?? radio.info.frequencyHz);
    else if (path !== undefined) file = new FileReceiver(path);
    if (logPath !== undefined)
      log = new FrameLog(logPath, radio.info.rxAntennas, hearing?.logsChannel ?? false);
  } catch (error) {
    file?.finish();
    pcap?.discard();
    await radio.close();
    throw error;
  }

  let bytesSent = 0;
  const notes = new Set<string>();
  const onSent = (frames: SentFrame[]): void => {
    if (radio instanceof RecordingSink) radio.annotate(frames.map(annotationOf));
    for (const frame of frames) {
      bytesSent += frame.payloadBytes - (sending?.file ? CHUNK_HEADER_BYTES : 0);
      if (!hearing) log?.write({ version: FRAME_LOG_VERSION, ...frame });
    }
  };
  const receive: ReceivePlan | undefined = hearing && {
    codes,
    threads: hearing.threads,
    recordPath: hearing.recordPath,
    mostSamples: sending ? Infinity : (durationSeconds ?? Infinity) * radio.info.sampleRateHz,
    reportsPayload: file !== undefined || hearing.onFrame !== undefined,
    reportsChannel: log !== undefined || hearing.onFrame !== undefined,
    bitErrorSeed: sending && !sending.file ? (options.seed ?? 1) : options.seed,
    onFrame: (outcome) => {
      file?.add(outcome);
      log?.add(outcome);
      if (outcome.report?.wifi)
        pcap?.add(outcome.report.wifi, outcome.report.startSample / radio.info.sampleRateHz);
      hearing.onFrame?.(outcome);
      const note = outcome.report?.note;
      if (note !== undefined && notes.size < MOST_NOTES && !notes.has(note)) {
        notes.add(note);
        options.onNotice?.(note);
      }
      // A radio has no end of its own.
      if (!sending && radio.info.kind === 'soapysdr' && file?.complete) session.stop();
    },
  };
  const transmit = plan && { ...plan, onSent };
  const session = new LinkSession({ radio, waveform, transmit, receive });

  session.stopOn(signal);
  const timer = setInterval(() => {
    const totals = session.totals();
    onProgress?.(totals);
    // A transmitter counts its own samples; this ends a run on a host that cannot keep up with the clock.
    if (radio.info.realTime && totals.seconds > (durationSeconds ?? Infinity) + SLOW_HOST_GRACE_SECONDS)
      session.stop();
  }, PROGRESS_INTERVAL_MS);
  const checkpoint = (): void => {
    file?.checkpoint();
    if (session.totals().samples > 0) pcap?.checkpoint();
  };
  const checkpointTimer = session.checkpoints
    ? setInterval(() => session.guard(checkpoint), CHECKPOINT_INTERVAL_MS)
    : undefined;
  const { totals, error } = await session.done;
  clearInterval(timer);
  clearInterval(checkpointTimer);
  sending?.file?.close();
  log?.close();
  if (totals.samples > 0 || !error) pcap?.close();
  pcap?.discard();

  const result: JobResult = { ...totals, error: error?.message };
  if (signal?.aborted) result.interrupted = true;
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
