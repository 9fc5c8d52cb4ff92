import { quoted, TrislotError } from '../../base/errors.js';
import type { SampleStream } from '../recording-info.js';
import { matlab } from './arrays/matlab.js';
import { npy, npz } from './arrays/numpy.js';
import type { FormatHints, RecordingFormat } from './format.js';
import { gnuRadioDetached, gnuRadioInline } from './gnu-radio.js';
import { gqrx } from './gqrx.js';
import { raw } from './raw.js';
import { sdrangel } from './sdrangel.js';
import { sigmf, sigmfArchive, sigmfDataset } from './sigmf.js';
import { text } from './text/text.js';
import { UNREADABLE } from './unreadable.js';
import { wav } from './wav.js';

/** The first that fits is taken. Raw IQ is last, so that a file that describes itself is never read as that. */
const FORMATS: RecordingFormat[] = [
  sigmf,
  sigmfArchive,
  wav,
  sigmfDataset,
  npy,
  npz,
  matlab,
  sdrangel,
  gnuRadioInline,
  ...UNREADABLE,
  gnuRadioDetached,
  text,
  gqrx,
  raw,
];

export function formatOf(path: string, start: Buffer, hints: FormatHints): RecordingFormat | undefined {
  return (
    FORMATS.find((format) => format.hasSignature?.(start) || format.claims?.(path, hints)) ??
    FORMATS.find((format) => format.usualName?.test(path))
  );
}

/** A pipe is described before it is read, so only its reader can find that it is not raw IQ after all. */
export function headerBytesOnPipe(start: Buffer, stream: SampleStream): number {
  const format = FORMATS.find((one) => one.hasSignature?.(start));
  const headerBytes = format ? format.skippableBytes?.(start, stream) : 0;
  if (headerBytes !== undefined) return headerBytes;
  const name = stream.path === '-' ? 'standard input' : quoted(stream.path);
  throw new TrislotError(
    `${name} holds the ${format?.noun ?? 'archive'} itself, not raw IQ of the type given; name the file in place of a pipe`,
  );
}
