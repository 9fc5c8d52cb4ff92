// GNU Radio's polymorphic types as pmt::serialize writes them: a tag byte, then big-endian contents.
import { TrislotError } from '../../base/errors.js';

/** Pairs, tuples and vectors are arrays. What a recording's description has no use for is null. */
export type PmtValue = boolean | number | string | null | PmtValue[];

const TAG = {
  true: 0,
  false: 1,
  symbol: 2,
  int32: 3,
  double: 4,
  complex: 5,
  null: 6,
  pair: 7,
  vector: 8,
  dictionary: 9,
  uniformVector: 10,
  uint64: 11,
  tuple: 12,
  int64: 13,
};
/** By a uniform vector's subtype: u8, s8, u16, s16, u32, s32, u64, s64, f32, f64, c32, c64. */
const ELEMENT_BYTES = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16];
const MOST_DEPTH = 256;

export class PmtParser {
  position = 0;

  constructor(private readonly bytes: Buffer) {}

  /** A list of (key . value) pairs, whose links are tagged as pairs or, by later releases, as a dictionary. */
  dictionary(): Map<PmtValue, PmtValue> {
    const entries = new Map<PmtValue, PmtValue>();
    for (let tag; (tag = this.take(1)[0]) !== TAG.null;) {
      const entry = tag === TAG.pair || tag === TAG.dictionary ? this.value(0) : null;
      if (!Array.isArray(entry)) return this.refuse();
      entries.set(entry[0], entry[1]);
    }
    return entries;
  }

  private value(depth: number): PmtValue {
    if (depth > MOST_DEPTH) this.refuse();
    const tag = this.take(1)[0];
    switch (tag) {
      case TAG.true:
      case TAG.false:
        return tag === TAG.true;
      case TAG.null:
        return null;
      case TAG.symbol:
        return this.take(this.take(2).readUInt16BE()).toString();
      case TAG.int32:
        return this.take(4).readInt32BE();
      case TAG.int64:
        return Number(this.take(8).readBigInt64BE());
      case TAG.uint64:
        return Number(this.take(8).readBigUInt64BE());
      case TAG.double:
        return this.take(8).readDoubleBE();
      case TAG.complex:
        return [this.take(8).readDoubleBE(), this.take(8).readDoubleBE()];
      case TAG.pair:
      case TAG.dictionary:
        return this.values(2, depth);
      case TAG.tuple:
      case TAG.vector:
        return this.values(this.take(4).readUInt32BE(), depth);
      case TAG.uniformVector: {
        const elementBytes = ELEMENT_BYTES.at(this.take(1)[0]) ?? this.refuse();
        const [count, paddingBytes] = [this.take(4).readUInt32BE(), this.take(1)[0]];
        this.take(paddingBytes + count * elementBytes);
        return null;
      }
      default:
        return this.refuse();
    }
  }

  private values(count: number, depth: number): PmtValue[] {
    const values: PmtValue[] = [];
    while (values.length < count) values.push(this.value(depth + 1));
    return values;
  }

  private take(count: number): Buffer {
    if (this.position + count > this.bytes.length) this.refuse();
    return this.bytes.subarray(this.position, (this.position += count));
  }

  private refuse(): never {
    throw new TrislotError('it is not a PMT dictionary');
  }
}
