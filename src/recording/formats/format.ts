import type { Datatype } from '../datatypes.js';
import type { RecordingInfo, SampleStream } from '../recording-info.js';

/** Of one array, table or WAV file. More would be frames or audio tracks, not antennas. */
export const MOST_ANTENNAS = 8;

export interface InputFile {
  path: string;
  /** Infinite for a pipe, whose start is not known. */
  bytes: number;
  start: Buffer;
}

/** What the user has said of the recording. */
export interface FormatHints {
  datatype?: Datatype;
  channels?: number;
  variable?: string;
}

export interface Description extends Partial<RecordingInfo> {
  streams: SampleStream[];
  notices: string[];
  /** Whether the hints were needed; one that was not is named as ignored. */
  usesFormat?: boolean;
  usesVariable?: boolean;
}

export interface RecordingFormat {
  /** With one, the input must be a file, and refusals follow "cannot read the <noun> <path>:". */
  noun?: string;
  /** Whether a file that starts with these bytes is of this format, whatever its name. */
  hasSignature?(start: Buffer): boolean;
  /** Whether the name, a file beside it or the hints make it so. */
  claims?(path: string, hints: FormatHints): boolean;
  /** A file that is so named, and nothing else, is given to `describe`, which then says what is wrong with it. */
  usualName?: RegExp;
  describe(file: InputFile, hints: FormatHints): Description;
  /** For a pipe with the signature: the header's length, if what follows is just what the stream expects. */
  skippableBytes?(start: Buffer, stream: SampleStream): number | undefined;
}
