import { TrislotError } from '../../../base/errors.js';
import { readBytesAt } from '../../recording-info.js';

const PIECE_BYTES = 65536;
const MOST_LINE_LETTERS = 8192;
export const LINE_END = /\r\n?|\n/;
export const ONE_SAMPLE_A_LINE = 'write one sample on each line, as x(:) or the transpose gives';

/** For UTF-8 or UTF-16, with or without a byte-order mark. */
export function decoderFor([first, second]: Uint8Array): InstanceType<typeof TextDecoder> {
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return new TextDecoder('utf-16be');
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return new TextDecoder('utf-16le');
  return new TextDecoder('utf-8');
}

/** The lines of a text file of any length. */
export class TextLines {
  /** Of the line that was returned last, from 1. */
  lineNumber = 0;
  /** Whether that line is the last, and has no line end. */
  isUnended = false;
  private readonly decoder: InstanceType<typeof TextDecoder>;
  private position = 0;
  private lines: string[] = [];
  private index = 0;
  private rest = '';

  constructor(private readonly path: string) {
    this.decoder = decoderFor(readBytesAt(path, 0, 2));
  }

  next(): string | undefined {
    while (this.index === this.lines.length) if (!this.refill()) return undefined;
    const line = this.lines[this.index++];
    this.lineNumber++;
    if (line.length > MOST_LINE_LETTERS)
      throw new TrislotError(
        `line ${this.lineNumber} is over ${MOST_LINE_LETTERS} letters long; ${ONE_SAMPLE_A_LINE}`,
      );
    return line;
  }

  private refill(): boolean {
    const piece = readBytesAt(this.path, this.position, PIECE_BYTES);
    this.position += piece.length;
    const text = this.rest + this.decoder.decode(piece, { stream: piece.length > 0 });
    if (piece.length === 0 && text === '') return false;
    // A CR at the end of a piece may be half of a CRLF.
    const heldBack = piece.length > 0 && text.endsWith('\r') ? '\r' : '';
    this.lines = text.slice(0, text.length - heldBack.length).split(LINE_END);
    this.index = 0;
    this.isUnended = piece.length === 0 && !text.endsWith('\r');
    const isLastWhole = piece.length === 0 || this.lines[this.lines.length - 1].length > MOST_LINE_LETTERS;
    this.rest = isLastWhole ? '' : this.lines.pop() + heldBack;
    return true;
  }
}
