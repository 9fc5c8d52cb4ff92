// Level 5 of MathWorks' "MAT-File Format", which save writes with -v6 and, compressed, with -v7.
import { TrislotError } from '../../../base/errors.js';
import { type ByteCursor, openCursor, takeExactly } from '../../byte-cursor.js';
import type { Datatype } from '../../datatypes.js';
import { type Deflated, readBytesAt } from '../../recording-info.js';
import type { InputFile, RecordingFormat } from '../format.js';
import { type ArrayContents, describeArrays, MOST_ARRAYS, type StoredArray } from './stored-array.js';

const FILE_HEADER_BYTES = 128;
const TAG_BYTES = 8;
const VERSION = { level5: 0x0100, hdf5: 0x0200 };
const ELEMENT = { matrix: 14, compressed: 15 };
const CLASS = { struct: 2, lastWithShape: 15 };
const FLAG = { complex: 0x800, logical: 0x200 };
/** What an array's values are, by its class. */
const CLASS_TYPES: Partial<Record<number, string>> = {
  6: 'f8',
  7: 'f4',
  8: 'i1',
  9: 'u1',
  10: 'i2',
  11: 'u2',
  12: 'i4',
  13: 'u4',
  14: 'i8',
  15: 'u8',
};
const OTHER_CLASSES: Partial<Record<number, string>> = {
  1: 'cells',
  2: 'several structs',
  4: 'text',
  5: 'a sparse matrix',
};
/** How they are stored, by the element's type: MATLAB narrows doubles that are whole, each part on its own. */
const STORED_TYPES: Partial<Record<number, string>> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};
const MOST_DESCRIPTION_BYTES = 2 ** 20;
const MOST_AXES = 64;
const MOST_STRUCT_DEPTH = 8;
const [ZLIB_HEADER_BYTES, ZLIB_TRAILER_BYTES] = [2, 4];

interface Tag {
  type: number;
  bytes: number;
  firstByte: number;
  /** Where the next element starts. */
  endByte: number;
}

function refuseDamaged(): never {
  throw new TrislotError('it is damaged');
}

/** Walks the elements of a file, or of one compressed variable. */
class Elements {
  private readonly cursor: ByteCursor;

  constructor(
    private readonly path: string,
    private readonly bigEndian: boolean,
    private readonly deflated?: Deflated,
  ) {
    this.cursor = openCursor(path, deflated);
  }

  tagAt(position: number): Tag {
    this.cursor.skipTo(position);
    const [first] = this.words(takeExactly(this.cursor, 4));
    // Up to four bytes of data share the tag, whose first word then holds their count too.
    const smallBytes = first >>> 16;
    if (smallBytes > 4) refuseDamaged();
    const [bytes] = smallBytes > 0 ? [smallBytes] : this.words(takeExactly(this.cursor, 4));
    const endByte = position + TAG_BYTES + (smallBytes > 0 ? 0 : TAG_BYTES * Math.ceil(bytes / TAG_BYTES));
    return { type: first & 0xffff, bytes, firstByte: this.cursor.position, endByte };
  }

  /** Adds the matrix with this tag to `found`; for a lone struct, its fields as `name.field`. */
  collect(matrix: Tag, found: StoredArray[], fieldName?: string, depth: number = 0): void {
    if (found.length >= MOST_ARRAYS) throw new TrislotError(`it has more than ${MOST_ARRAYS} variables`);
    if (matrix.type !== ELEMENT.matrix) refuseDamaged();
    if (matrix.bytes === 0) return void found.push({ name: fieldName ?? '', numbers: 'nothing' });
    let position = matrix.firstByte;
    const next = (): Buffer => {
      const { bytes, endByte } = this.tagAt(position);
      if (bytes > MOST_DESCRIPTION_BYTES || endByte > matrix.endByte) refuseDamaged();
      position = endByte;
      return takeExactly(this.cursor, bytes);
    };
    const [flags] = this.words(next());
    const kind = flags & 0xff;
    // Strings, tables and other objects have their name where the shape would be.
    const shape = kind <= CLASS.lastWithShape ? this.words(next()) : [];
    if (shape.length > MOST_AXES) refuseDamaged();
    const ownName = next().toString();
    const name = fieldName ?? ownName;
    // What such objects hold is kept in a last matrix that has no name.
    if (name === '') return;

    if (kind === CLASS.struct && shape.every((length) => length === 1) && depth < MOST_STRUCT_DEPTH) {
      const [nameBytes] = this.words(next());
      const names = next();
      for (let first = 0; nameBytes > 0 && first < names.length; first += nameBytes) {
        const [field] = names.toString('utf8', first, first + nameBytes).split('\0');
        const tag = this.tagAt(position);
        this.collect(tag, found, `${name}.${field}`, depth + 1);
        position = tag.endByte;
      }
      return;
    }
    const datatype = this.datatype(CLASS_TYPES[kind]);
    if (!datatype || flags & FLAG.logical)
      return void found.push({
        name,
        numbers: datatype ? 'logical values' : (OTHER_CLASSES[kind] ?? 'an object'),
      });
    const isComplex = (flags & FLAG.complex) > 0;
    const count = shape.reduce((all, length) => all * length, 1);
    const locate = (): ArrayContents =>
      new Elements(this.path, this.bigEndian, this.deflated).locate(position, count, isComplex);
    found.push({ name, numbers: { shape, isColumnMajor: true, isComplex, datatype, locate } });
  }

  private locate(position: number, count: number, isComplex: boolean): ArrayContents {
    const real = this.tagAt(position);
    const tags = isComplex ? [real, this.tagAt(real.endByte)] : [real];
    const parts = tags.map(({ type, bytes, firstByte }) => {
      const storedAs = this.datatype(STORED_TYPES[type]);
      return storedAs && bytes === count * storedAs.bytes ? { firstByte, storedAs } : refuseDamaged();
    });
    return { parts, endByte: this.cursor.finish(), deflated: this.deflated };
  }

  private datatype(code?: string): Datatype | undefined {
    return code
      ? ({ kind: code[0], bytes: Number(code[1]), bigEndian: this.bigEndian } as Datatype)
      : undefined;
  }

  private words(bytes: Buffer): number[] {
    return Array.from({ length: bytes.length >> 2 }, (_, index) =>
      this.bigEndian ? bytes.readUInt32BE(4 * index) : bytes.readUInt32LE(4 * index),
    );
  }
}

/** The header ends in the version and the letters MI, both in the file's byte order. */
function readFileHeader(start: Buffer): { version: number; bigEndian: boolean } | undefined {
  const mark = start.toString('latin1', FILE_HEADER_BYTES - 2, FILE_HEADER_BYTES);
  if (mark !== 'IM' && mark !== 'MI') return undefined;
  const bigEndian = mark === 'MI';
  const version = start[bigEndian ? 'readUInt16BE' : 'readUInt16LE'](FILE_HEADER_BYTES - 4);
  const startsWithText = /^[ -~]{4}/.test(start.toString('latin1', 0, 4));
  return startsWithText && Object.values(VERSION).includes(version) ? { version, bigEndian } : undefined;
}

function deflatedIn(file: InputFile, { firstByte, bytes }: Tag): Deflated {
  const trailerByte = firstByte + bytes - ZLIB_TRAILER_BYTES;
  if (firstByte + bytes > file.bytes) throw new TrislotError('it is cut off');
  if (bytes <= ZLIB_HEADER_BYTES + ZLIB_TRAILER_BYTES) refuseDamaged();
  return {
    firstByte: firstByte + ZLIB_HEADER_BYTES,
    bytes: bytes - ZLIB_HEADER_BYTES - ZLIB_TRAILER_BYTES,
    checksum: {
      kind: 'adler32',
      value: readBytesAt(file.path, trailerByte, ZLIB_TRAILER_BYTES).readUInt32BE(),
    },
  };
}

function listVariables(file: InputFile, bigEndian: boolean): StoredArray[] {
  const found: StoredArray[] = [];
  for (let position = FILE_HEADER_BYTES, count = 0; position + TAG_BYTES <= file.bytes; count++) {
    if (count >= MOST_ARRAYS) throw new TrislotError(`it has more than ${MOST_ARRAYS} variables`);
    const plain = new Elements(file.path, bigEndian);
    const tag = plain.tagAt(position);
    if (tag.type === ELEMENT.compressed) {
      const inflated = new Elements(file.path, bigEndian, deflatedIn(file, tag));
      inflated.collect(inflated.tagAt(0), found);
    } else {
      plain.collect(tag, found);
    }
    // A compressed variable is not padded.
    position = tag.firstByte + tag.bytes;
  }
  return found;
}

export const matlab: RecordingFormat = {
  noun: 'MATLAB file',
  hasSignature: (start) => readFileHeader(start) !== undefined,
  usualName: /\.mat$/i,
  describe(file, hints) {
    const header = readFileHeader(file.start);
    if (!header) throw new TrislotError('it does not start like one');
    if (header.version === VERSION.hdf5) {
      throw new TrislotError(
        "version 7.3 is HDF5, which is not read; save it again with save('x.mat', 'x', '-v7'), or past 2 GB as raw IQ with fwrite",
      );
    }
    return describeArrays(file.path, listVariables(file, header.bigEndian), hints);
  },
};
