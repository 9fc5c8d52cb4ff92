// numpy's .npz: a zip archive with one .npy file (format 1.0, see numpy.lib.format) for each array.
import { type PassThrough, Readable } from 'node:stream';
import type { OutputFile } from '../output-file.js';
import { type ArraySource, spelledBlocks } from './format.js';

const MAGIC = Buffer.from('\x93NUMPY\x01\x00', 'latin1');
const HEADER_ALIGNMENT = 64;
const DESCRIPTIONS = { float64: '<f8', complex64: '<c8', logical: '|b1' };

function header(description: string, shape: number[]): Buffer {
  const tuple = `(${shape.map((length) => `${length},`).join(' ')})`;
  const text = `{'descr': '${description}', 'fortran_order': False, 'shape': ${tuple}}`;
  const textAt = MAGIC.length + 2;
  const length = HEADER_ALIGNMENT * Math.ceil((textAt + text.length + 1) / HEADER_ALIGNMENT);
  const bytes = Buffer.alloc(length, ' ');
  MAGIC.copy(bytes);
  bytes.writeUInt16LE(length - textAt, MAGIC.length);
  bytes.write(text, textAt);
  bytes.write('\n', length - 1);
  return bytes;
}

function* npyFile(array: ArraySource): Generator<Buffer> {
  if (array.type !== 'text') {
    yield header(DESCRIPTIONS[array.type], array.shape);
    yield* array.blocks();
    return;
  }
  // Strings of one width in UTF-32, which load without pickle.
  const codePoints = array.words.map((word) => Array.from(word, (letter) => letter.codePointAt(0) ?? 0));
  const width = codePoints.reduce((most, { length }) => Math.max(most, length), 1);
  const encoded = codePoints.map((word) =>
    Buffer.from(Uint32Array.from({ length: width }, (_, place) => word[place] ?? 0).buffer),
  );
  yield header(`<U${width}`, array.shape);
  yield* spelledBlocks(array, encoded);
}

export async function writeNpz(file: OutputFile, arrays: ArraySource[]): Promise<void> {
  const { ZipFile } = await import('yazl');
  const zip = new ZipFile();
  const output = zip.outputStream as PassThrough;
  const fail = (error: Error): void => void output.destroy(error);
  zip.on('error', fail);
  // Always zip64, so that a small file takes the same path as one past 4 GiB. Noise does not compress.
  const options = { compress: false, forceZip64Format: true };
  for (const array of arrays) {
    const contents = Readable.from(npyFile(array), { objectMode: false }).on('error', fail);
    zip.addReadStream(contents, `${array.name}.npy`, options);
  }
  zip.end({ forceZip64Format: true, comment: '' });
  for await (const chunk of output) file.write(chunk as Buffer);
}
