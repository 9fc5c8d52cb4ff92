import type { ReceivedFile } from './file-receiver.js';
import type { FrameOutcome } from './ledger.js';
import type { FormatOptions, RadioOptions, RecordingInputOptions } from './options.js';
import type { SessionTotals } from './session.js';

export interface JobOptions extends FormatOptions, RadioOptions {
  durationSeconds?: number;
  /** A JSON line per frame. */
  logPath?: string;
  /** Ends the run early, with its results kept. */
  signal?: AbortSignal;
  /** Called a few times a second. */
  onProgress?: (totals: SessionTotals) => void;
}

export interface SendingOptions {
  /** A file to send, or `-`; otherwise test data goes. */
  inputPath?: string;
  /** Sends the file this many times, so that later passes fill the holes. */
  repeats?: number;
  frames?: number;
  payloadBytes?: number;
  /** Silence after each frame. */
  gapSeconds?: number;
}

export interface HearingOptions {
  /** Where the received file goes, or `-`. */
  outputPath?: string;
  /** Where to record the received samples. */
  recordPath?: string;
  /** Adds every subcarrier's channel estimate to the log. */
  logsChannel?: boolean;
  /** The most threads that decode slow formats; by default one for each core, up to 8. */
  threads?: number;
  /** Once for every frame, lost ones too, in order. */
  onFrame?: (outcome: FrameOutcome) => void;
}

export interface LinkOptions extends JobOptions, SendingOptions, HearingOptions {
  /** Paces the emulator on the sample clock; by default only when a duration is given. */
  realTime?: boolean;
}

export interface TransmitOptions extends JobOptions, SendingOptions {
  /** The recording to write, in place of a device. */
  outputPath?: string;
  format?: string;
}

export interface ReceiveOptions extends JobOptions, HearingOptions, RecordingInputOptions {
  /** The recording to read, in place of a device. */
  inputPath?: string;
}

export interface JobResult extends SessionTotals {
  /** With a file: whether all of it was sent, or received. */
  complete?: boolean;
  fileBytes?: ReceivedFile['fileBytes'];
  /** Zeros stand in for these bytes of the received file. */
  missing?: ReceivedFile['missing'];
  /** Present when a signal ended the run. */
  interrupted?: true;
  /** Why the run ended early: a radio was lost, a disk is full. */
  error?: string;
}
