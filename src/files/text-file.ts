import { closeSync, openSync } from 'node:fs';
import { quoted, TrislotError } from '../base/errors.js';
import { formatQuantity } from '../base/quantities.js';
import { withFile } from './file-errors.js';
import { readPiece } from './read-piece.js';

export interface TextFileKind {
  /** For messages: `suite`, `hardware profile`. */
  what: string;
  maxBytes: number;
}

/** UTF-8 or UTF-16, with or without a byte-order mark; line ends become LF. Bytes of a legacy code page become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const text = new TextDecoder(isBigEndian ? 'utf-16be' : isLittleEndian ? 'utf-16le' : 'utf-8').decode(
    bytes,
  );
  // Old DOS editors end a file with Ctrl-Z.
  return (text.endsWith('\x1a') ? text.slice(0, -1) : text).replace(/\r\n?/g, '\n');
}

/** Reads a file as people save it. A pipe works too. */
export function readTextFile(path: string, { what, maxBytes }: TextFileKind): string {
  return withFile('read', path, () => {
    const descriptor = openSync(path, 'r');
    try {
      const pieces: Buffer[] = [];
      for (let total = 0; total <= maxBytes;) {
        const piece = Buffer.allocUnsafe(65536);
        const count = readPiece(descriptor, piece);
        if (count === 0) return decodeText(Buffer.concat(pieces));
        pieces.push(piece.subarray(0, count));
        total += count;
      }
      throw new TrislotError(
        `the ${what} ${quoted(path)} is larger than the limit of ${formatQuantity(maxBytes, 'B', 2)}`,
      );
    } finally {
      closeSync(descriptor);
    }
  });
}
