// SDRangel's .sdriq (FileRecord::Header in its sdrbase/dsp/filerecord.h): 32 packed bytes, then the samples.
import { crc32 } from 'node:zlib';
import { TrislotError } from '../../base/errors.js';
import type { Datatype } from '../datatypes.js';
import type { RecordingFormat } from './format.js';
import { describeSamples } from './raw.js';

const OFFSET = { rate: 0, frequency: 4, sampleBits: 20, crc: 28, samples: 32 };
const DATATYPES: Partial<Record<number, Datatype>> = {
  16: { kind: 'i', bytes: 2, bigEndian: false },
  24: { kind: 'i', bytes: 4, bigEndian: false, bits: 24 },
};

/** The header has no magic number, but it has a checksum. */
function datatypeOf(start: Buffer): Datatype | undefined {
  if (start.length < OFFSET.samples) return undefined;
  const isIntact = crc32(start.subarray(0, OFFSET.crc)) === start.readUInt32LE(OFFSET.crc);
  return isIntact ? DATATYPES[start.readUInt32LE(OFFSET.sampleBits)] : undefined;
}

export const sdrangel: RecordingFormat = {
  noun: 'SDRangel file',
  hasSignature: (start) => datatypeOf(start) !== undefined,
  usualName: /\.sdriq$/i,
  describe(file) {
    const datatype = datatypeOf(file.start);
    if (!datatype)
      throw new TrislotError(
        'its header is damaged or too old; if its samples have 16 bits, give --format cs16 and --rate',
      );
    return {
      ...describeSamples(file, { datatype, channels: 1 }, OFFSET.samples),
      sampleRateHz: file.start.readUInt32LE(OFFSET.rate) || undefined,
      frequencyHz: Number(file.start.readBigUInt64LE(OFFSET.frequency)) || undefined,
    };
  },
};
