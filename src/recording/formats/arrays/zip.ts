// The index of a zip archive (PKWARE's APPNOTE.TXT, section 4.3), so that its members are read in place.
import { TrislotError } from '../../../base/errors.js';
import { type Deflated, readBytesAt } from '../../recording-info.js';
import type { InputFile } from '../format.js';

export interface ZipMember {
  name: string;
  firstByte: number;
  bytes: number;
  deflated?: Deflated;
}

const RECORD = {
  local: { signature: 0x04034b50, bytes: 30 },
  central: { signature: 0x02014b50, bytes: 46 },
  end: { signature: 0x06054b50, bytes: 22 },
  end64: { signature: 0x06064b50, bytes: 56 },
  locator64: { signature: 0x07064b50, bytes: 20 },
};
const [STORED, DEFLATED] = [0, 8];
const MOST_COMMENT_BYTES = 0xffff;
/** In a 32-bit field: the value is in the zip64 record. */
const TOO_LARGE = 0xffffffff;

function refuse(): never {
  throw new TrislotError('its zip index is damaged or cut off');
}

function readRecord(file: InputFile, position: number, { signature, bytes }: typeof RECORD.end): Buffer {
  if (!(position >= 0 && position + bytes <= file.bytes)) refuse();
  const record = readBytesAt(file.path, position, bytes);
  return record.readUInt32LE(0) === signature ? record : refuse();
}

function findIndex(file: InputFile): { count: number; firstByte: number } {
  const tailByte = Math.max(0, file.bytes - RECORD.end.bytes - MOST_COMMENT_BYTES);
  const inTail = readBytesAt(file.path, tailByte, file.bytes - tailByte).lastIndexOf('PK\x05\x06');
  const endByte = inTail < 0 ? refuse() : tailByte + inTail;
  const end = readRecord(file, endByte, RECORD.end);
  const [count, firstByte] = [end.readUInt16LE(10), end.readUInt32LE(16)];
  if (count < 0xffff && firstByte < TOO_LARGE) return { count, firstByte };
  const locator = readRecord(file, endByte - RECORD.locator64.bytes, RECORD.locator64);
  const end64 = readRecord(file, Number(locator.readBigUInt64LE(8)), RECORD.end64);
  return { count: Number(end64.readBigUInt64LE(32)), firstByte: Number(end64.readBigUInt64LE(48)) };
}

/** The extra field with the id 1 holds, in order, those of the values that did not fit. */
function widen(values: number[], extra: Buffer): number[] {
  let position = 0;
  while (position + 4 <= extra.length && extra.readUInt16LE(position) !== 1)
    position += 4 + extra.readUInt16LE(position + 2);
  position += 4;
  return values.map((value) => {
    if (value < TOO_LARGE) return value;
    position += 8;
    return position <= extra.length ? Number(extra.readBigUInt64LE(position - 8)) : refuse();
  });
}

export function listZipMembers(file: InputFile, mostMembers: number): ZipMember[] {
  const index = findIndex(file);
  if (index.count > mostMembers) throw new TrislotError(`it has more than ${mostMembers} members`);
  let position = index.firstByte;
  return Array.from({ length: index.count }, () => {
    const entry = readRecord(file, position, RECORD.central);
    const [isEncrypted, method, crc] = [entry[8] & 1, entry.readUInt16LE(10), entry.readUInt32LE(16)];
    if (isEncrypted || (method !== STORED && method !== DEFLATED))
      throw new TrislotError('it is encrypted, or packed in a way that numpy does not use');
    const [nameBytes, extraBytes, commentBytes] = [28, 30, 32].map((offset) => entry.readUInt16LE(offset));
    const tail = readBytesAt(file.path, position + entry.length, nameBytes + extraBytes);
    position += entry.length + nameBytes + extraBytes + commentBytes;
    const narrow = [24, 20, 42].map((offset) => entry.readUInt32LE(offset));
    const [, bytes, localByte] = widen(narrow, tail.subarray(nameBytes));
    const local = readRecord(file, localByte, RECORD.local);
    const firstByte = localByte + local.length + local.readUInt16LE(26) + local.readUInt16LE(28);
    if (firstByte + bytes > file.bytes) refuse();
    const deflated: Deflated = { firstByte, bytes, checksum: { kind: 'crc32', value: crc } };
    const name = tail.toString('utf8', 0, nameBytes);
    return { name, firstByte, bytes, deflated: method === DEFLATED ? deflated : undefined };
  });
}
