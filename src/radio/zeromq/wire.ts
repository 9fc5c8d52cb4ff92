// The messages of GNU Radio's ZMQ blocks (gr-zeromq, tag_headers.cc): complex floats, behind a header if tags are passed.
// The header is little-endian, and the tags in it are serialised PMTs, which are big-endian.
import { TrislotError } from '../../base/errors.js';

/** The stream tag that we put on each message. A flowgraph carries it along with its sample. */
export interface Mark {
  /** Random, and the same for all that one radio sends. */
  run: number;
  antenna: number;
  /** Counted from the start of the run, alike on all antennas. */
  sample: number;
}

export interface StreamMessage {
  samples: Float32Array;
  /** Of the first sample in the sender's stream. Absent without a header. */
  offset?: number;
  marks: (Mark & { offset: number })[];
}

export const SAMPLE_BYTES = 8;
/** The magic number and version. The first sample's offset and the number of tags follow. */
const HEADER_START = Buffer.from([0xf0, 0x5f, 1]);
const [OFFSET_AT, TAG_COUNT_AT, HEADER_BYTES] = [3, 11, 19];

const [FALSE, SYMBOL, PAIR, VECTOR, DICT, UNIFORM_VECTOR, UINT64, TUPLE] = [1, 2, 7, 8, 9, 10, 11, 12];
/** After the type's byte: true, false, int32, double, complex, null, uint64 and int64. */
const SCALAR_BYTES: Partial<Record<number, number>> = { 0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8 };
/** Unsigned and signed integers of each size, then floats, then complex floats. */
const ELEMENT_BYTES = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16];

const MARK_KEY = 'trislot';
const MARK_FIELDS = ['run', 'antenna', 'sample'] as const;
const FIELD_BYTES = 9;
/** The key, and the head of the tuple that is the value. */
const MARK_START = Buffer.from([
  ...[SYMBOL, 0, MARK_KEY.length, ...Buffer.from(MARK_KEY)],
  ...[TUPLE, 0, 0, 0, MARK_FIELDS.length],
]);
const MARKED_HEADER_BYTES = HEADER_BYTES + 8 + MARK_START.length + FIELD_BYTES * MARK_FIELDS.length + 1;

/** Without a mark, the samples alone. */
export function packMessage(samples: Float32Array, mark?: Mark): Buffer {
  const message = Buffer.allocUnsafe((mark ? MARKED_HEADER_BYTES : 0) + samples.byteLength);
  let at = 0;
  if (mark) {
    at += HEADER_START.copy(message);
    // The header's offset, its one tag, and that tag's offset.
    for (const value of [mark.sample, 1, mark.sample]) at = message.writeBigUInt64LE(BigInt(value), at);
    at += MARK_START.copy(message, at);
    for (const field of MARK_FIELDS)
      at = message.writeBigUInt64BE(BigInt(mark[field]), message.writeUInt8(UINT64, at));
    at = message.writeUInt8(FALSE, at);
  }
  message.set(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength), at);
  return message;
}

/** Where the `count` PMTs from `start` end. Throws a RangeError if they are not PMTs. */
function skipValues(message: Buffer, start: number, count: number): number {
  let at = start;
  for (let left = count; left > 0; left--) {
    const type = message.readUInt8(at++);
    if (type === SYMBOL) at += 2 + message.readUInt16BE(at);
    else if (type === PAIR || type === DICT) left += 2;
    else if (type === VECTOR || type === TUPLE) {
      left += message.readUInt32BE(at);
      at += 4;
    } else if (type === UNIFORM_VECTOR) {
      const dataBytes = ELEMENT_BYTES[message.readUInt8(at)] * message.readUInt32BE(at + 1);
      const paddingBytes = message.readUInt8(at + 5);
      at += 6 + paddingBytes + dataBytes;
    } else at += SCALAR_BYTES[type] ?? NaN;
    if (!(at <= message.length)) throw new RangeError('not a PMT');
  }
  return at;
}

function startsWith(message: Buffer, at: number, start: Buffer): boolean {
  return start.equals(message.subarray(at, at + start.length));
}

function readTags(message: Buffer): { marks: StreamMessage['marks']; end: number } {
  const marks: StreamMessage['marks'] = [];
  let at = HEADER_BYTES;
  for (let left = message.readUInt32LE(TAG_COUNT_AT); left > 0; left--) {
    const offset = Number(message.readBigUInt64LE(at));
    at += 8;
    if (startsWith(message, at, MARK_START)) {
      const [run, antenna, sample] = MARK_FIELDS.map((_, field) =>
        Number(message.readBigUInt64BE(at + MARK_START.length + FIELD_BYTES * field + 1)),
      );
      marks.push({ run, antenna, sample, offset });
    }
    // Its key, value and source.
    at = skipValues(message, at, 3);
  }
  return { marks, end: at };
}

/** Samples pass for a header once in 2^24 messages by their first bytes, so the high halves of its numbers count too. */
function hasHeader(message: Buffer): boolean {
  return (
    message.length >= HEADER_BYTES &&
    startsWith(message, 0, HEADER_START) &&
    message.readUInt32LE(TAG_COUNT_AT + 4) === 0 &&
    message.readBigUInt64LE(OFFSET_AT) <= Number.MAX_SAFE_INTEGER
  );
}

export function unpackMessage(message: Buffer): StreamMessage {
  const isTagged = hasHeader(message);
  let tags: ReturnType<typeof readTags> = { marks: [], end: 0 };
  try {
    if (isTagged) tags = readTags(message);
  } catch (error) {
    throw new TrislotError('a message has tags that cannot be read', { cause: error });
  }
  const bytes = message.subarray(tags.end);
  if (bytes.length % SAMPLE_BYTES !== 0)
    throw new TrislotError(
      `a message of ${bytes.length} bytes is not whole samples; send complex floats from a stream sink`,
    );
  // A copy, since the header leaves the floats unaligned.
  const samples = new Float32Array(new Uint8Array(bytes).buffer);
  return {
    samples,
    offset: isTagged ? Number(message.readBigUInt64LE(OFFSET_AT)) : undefined,
    marks: tags.marks,
  };
}
