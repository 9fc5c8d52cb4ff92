import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { Header, Pax } from 'tar';
import { quoted, TrislotError } from '../../base/errors.js';
import { decodeText, readTextFile } from '../../files/text-file.js';
import { fileBytes, readBytesAt } from '../recording-info.js';

/** Where a named file's bytes lie. */
export interface Extent {
  path: string;
  firstByte: number;
  bytes: number;
}

/** The files of a recording: on disk, or inside an archive. */
export interface SigmfStore {
  has(name: string): boolean;
  locate(name: string): Extent;
  readText(name: string): string;
}

const METADATA = { what: 'SigMF metadata', maxBytes: 512e6 };
/** Past this, metadata is nearly all annotations, which the receiver does not need. */
const MOST_PARSED_BYTES = 8 * 2 ** 20;

/** Reads huge metadata without its annotations, in constant memory. */
function readWithoutAnnotations({ path, firstByte, bytes }: Extent): string {
  const [QUOTE, BACKSLASH] = [34, 92];
  const kept = Buffer.alloc(MOST_PARSED_BYTES);
  let [length, depth, inString, escaped, skipping] = [0, 0, false, false, false];
  for (let done = 0; done < bytes; done += 2 ** 20) {
    const piece = readBytesAt(path, firstByte + done, Math.min(2 ** 20, bytes - done));
    for (let i = 0; i < piece.length; i++) {
      const byte = piece[i];
      if (!inString && (byte === 93 || byte === 125) && --depth === 1) skipping = false;
      if (!skipping) kept[length++] = byte;
      if (length === kept.length)
        throw new TrislotError(
          `the SigMF metadata in ${quoted(path)} is over 8 MiB even without its annotations`,
        );
      if (inString) {
        inString = escaped || byte !== QUOTE;
        escaped = !escaped && byte === BACKSLASH;
      } else if (byte === QUOTE) {
        inString = true;
      } else if ((byte === 91 || byte === 123) && ++depth === 2) {
        skipping = /"annotations"\s*:\s*\[$/.test(kept.toString('latin1', Math.max(0, length - 64), length));
      }
    }
  }
  return decodeText(kept.subarray(0, length));
}

export const DISK: SigmfStore = {
  has: existsSync,
  locate: (path) => ({ path, firstByte: 0, bytes: fileBytes(path) }),
  readText(path) {
    const extent = this.locate(path);
    return extent.bytes > MOST_PARSED_BYTES && extent.bytes < Infinity
      ? readWithoutAnnotations(extent)
      : readTextFile(path, METADATA);
  },
};

const BLOCK_BYTES = 512;
const MOST_MEMBERS = 10_000;

/** Indexes a tar file, so that its samples are read in place. */
export function openArchive(path: string): SigmfStore & { names: string[] } {
  const refuse = (cause: string): never => {
    throw new TrislotError(`cannot read the SigMF archive ${quoted(path)}: ${cause}`);
  };
  const total = fileBytes(path);
  if (total === Infinity) refuse('it must be a file, not a pipe');
  const members = new Map<string, Extent>();
  let extended: { path?: string; size?: number } = {};
  for (let position = 0, count = 0; position + BLOCK_BYTES <= total; count++) {
    if (count > MOST_MEMBERS) refuse(`it has more than ${MOST_MEMBERS} members`);
    const header = readHeader(readBytesAt(path, position, BLOCK_BYTES));
    if (header?.nullBlock) break;
    const size = extended.size ?? header?.size ?? 0;
    if (!header?.cksumValid || !Number.isSafeInteger(size) || size < 0)
      return refuse('it is not an uncompressed tar file, or it is damaged');
    position += BLOCK_BYTES;
    const body = (): string => readBytesAt(path, position, Math.min(size, 65536)).toString();
    const name = posix.normalize(String(extended.path ?? header.path));
    // macOS adds a "._" twin of every file.
    if (/^(Old|Contiguous)?File$/.test(header.type) && !posix.basename(name).startsWith('._')) {
      members.set(name, { path, firstByte: position, bytes: Math.min(size, total - position) });
    }
    extended =
      header.type === 'ExtendedHeader'
        ? Pax.parse(body())
        : header.type === 'NextFileHasLongPath'
          ? { path: body().split('\0')[0] }
          : {};
    position += BLOCK_BYTES * Math.ceil(size / BLOCK_BYTES);
  }
  const locate = (name: string): Extent =>
    members.get(posix.normalize(name)) ?? refuse(`it lacks ${quoted(name)}`);
  return {
    names: [...members.keys()],
    has: (name) => members.has(posix.normalize(name)),
    locate,
    readText(name) {
      const extent = locate(name);
      return extent.bytes > MOST_PARSED_BYTES
        ? readWithoutAnnotations(extent)
        : decodeText(readBytesAt(path, extent.firstByte, extent.bytes));
    },
  };
}

function readHeader(block: Buffer): Header | undefined {
  try {
    return new Header(block);
  } catch {
    return undefined;
  }
}
