// numpy.lib.format: a .npy file is a signature, a Python dictionary and the values; a .npz is a zip of them.
import { quoted, TrislotError } from '../../../base/errors.js';
import { type ByteCursor, openCursor, takeExactly } from '../../byte-cursor.js';
import type { Datatype } from '../../datatypes.js';
import type { RecordingFormat } from '../format.js';
import { describeArrays, MOST_ARRAYS, type Numbers, type StoredArray } from './stored-array.js';
import { listZipMembers, type ZipMember } from './zip.js';

const SIGNATURE = '\x93NUMPY';
const MOST_HEADER_BYTES = 65536;
const MOST_AXES = 64;

function readDictionary(cursor: ByteCursor): string {
  const start = cursor.take(8);
  if (!start.toString('latin1').startsWith(SIGNATURE)) throw new TrislotError('it does not start like one');
  const version = start[6];
  if (![1, 2, 3].includes(version)) throw new TrislotError(`its version, ${version}, is not one of 1 to 3`);
  const lengthBytes = version === 1 ? 2 : 4;
  const length = takeExactly(cursor, lengthBytes).readUIntLE(0, lengthBytes);
  if (length > MOST_HEADER_BYTES) throw new TrislotError(`its header is over ${MOST_HEADER_BYTES} bytes`);
  return takeExactly(cursor, length).toString('latin1').replaceAll('"', "'");
}

/** Such as `<c8`; or a record of two like fields, which is how numpy holds complex integers. */
function parseElement(descr: string): Pick<Numbers, 'datatype' | 'isComplex'> | undefined {
  const record = /^\[\('(?!q'|im)[^']*', ?('[^c']+')\), ?\('[^']*', ?\1\)\]$/i.exec(descr);
  const match = /^'([<>|=]?)(c8|c16|f4|f8|[iu][1248])'$/.exec(record?.[1] ?? descr);
  if (!match) return undefined;
  const [kind, bytes, bigEndian] = [match[2][0], Number(match[2].slice(1)), match[1] === '>'];
  const datatype = kind === 'c' ? { kind: 'f', bytes: bytes / 2, bigEndian } : { kind, bytes, bigEndian };
  return { datatype: datatype as Datatype, isComplex: kind === 'c' || record !== null };
}

function readArray(path: string, { name, firstByte, bytes, deflated }: ZipMember): StoredArray {
  const cursor = openCursor(path, deflated, deflated ? 0 : firstByte);
  const dictionary = readDictionary(cursor);
  const descr = /'descr': *('[^']*'|\[.*\])/.exec(dictionary)?.[1];
  const order = /'fortran_order': *(True|False)/.exec(dictionary)?.[1];
  const lengths = /'shape': *\(([\d, L]*)\)/.exec(dictionary)?.[1];
  const shape = lengths?.match(/\d+/g)?.map(Number) ?? [];
  if (
    !descr ||
    !order ||
    lengths === undefined ||
    shape.length > MOST_AXES ||
    !shape.every(Number.isSafeInteger)
  )
    throw new TrislotError('its header is damaged');
  const element = parseElement(descr);
  if (!element)
    return {
      name,
      numbers: descr === "'|O'" ? 'Python objects' : `the type ${quoted(descr.replaceAll("'", ''))}`,
    };
  const parts = [{ firstByte: cursor.position, storedAs: element.datatype }];
  const locate: Numbers['locate'] = () => ({
    parts,
    endByte: deflated ? openCursor(path, deflated).finish() : firstByte + bytes,
    deflated,
  });
  return { name, numbers: { ...element, shape, isColumnMajor: order === 'True', locate } };
}

export const npy: RecordingFormat = {
  noun: 'numpy file',
  hasSignature: (start) => start.toString('latin1', 0, SIGNATURE.length) === SIGNATURE,
  usualName: /\.npy$/i,
  describe: ({ path, bytes }, hints) =>
    describeArrays(path, [readArray(path, { name: '', firstByte: 0, bytes })], {
      ...hints,
      variable: undefined,
    }),
};

export const npz: RecordingFormat = {
  noun: 'numpy archive',
  // A zip whose first member is an array.
  hasSignature: (start) =>
    start.length > 30 &&
    start.toString('latin1', 0, 4) === 'PK\x03\x04' &&
    start.toString('latin1', 30, 30 + start.readUInt16LE(26)).endsWith('.npy'),
  usualName: /\.npz$/i,
  describe(file, hints) {
    const arrays = listZipMembers(file, MOST_ARRAYS)
      .filter(({ name }) => name.endsWith('.npy'))
      .map((member) => readArray(file.path, { ...member, name: member.name.slice(0, -'.npy'.length) }));
    return describeArrays(file.path, arrays, hints);
  },
};
