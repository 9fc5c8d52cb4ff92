// Level 5 of MathWorks' "MAT-File Format", little-endian and uncompressed.
import type { OutputFile } from '../output-file.js';
import { type ArrayLayout, type ArraySource, ELEMENT_BYTES, elementsOf, spelledBlocks } from './format.js';

const DATA = { int8: 1, uint8: 2, int32: 5, uint32: 6, single: 7, double: 9, matrix: 14, utf16: 17 };
const CLASS = { cell: 1, char: 4, double: 6, single: 7, uint8: 9 };
const FLAG = { complex: 0x800, logical: 0x200 };
/** A complex array is stored in two parts: all real values, then all imaginary ones. */
const NUMERIC = {
  float64: { flags: CLASS.double, data: DATA.double, parts: 1 },
  complex64: { flags: CLASS.single | FLAG.complex, data: DATA.single, parts: 2 },
  logical: { flags: CLASS.uint8 | FLAG.logical, data: DATA.uint8, parts: 1 },
};
const TAG_BYTES = 8;
/** More than the flags, dimensions, name and padding of any array. */
const HEADING_BYTES = 256;
/** MATLAB takes no variable of 2 GiB or more from this level of the format. */
const MOST_VARIABLE_BYTES = 2 ** 31 - 1;

const padded = (bytes: number): number => 8 * Math.ceil(bytes / 8);
const uint32s = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

function element(type: number, data: Buffer): Buffer {
  return Buffer.concat([uint32s(type, data.length), data], TAG_BYTES + padded(data.length));
}

/** All of a matrix that comes before its contents. It has at least two axes, so a list is a column. */
function heading(name: string, flags: number, shape: number[], contentBytes: number): Buffer {
  const description = Buffer.concat([
    element(DATA.uint32, uint32s(flags, 0)),
    element(DATA.int32, uint32s(...[...shape, 1, 1].slice(0, Math.max(2, shape.length)))),
    element(DATA.int8, Buffer.from(name)),
  ]);
  return Buffer.concat([uint32s(DATA.matrix, description.length + contentBytes), description]);
}

function textCell(word: string): Buffer {
  // Readers disagree on the length of a letter that takes two UTF-16 units.
  const text = word.replace(/[\u{10000}-\u{10ffff}]/gu, '\ufffd');
  const content = element(DATA.utf16, Buffer.from(text, 'utf16le'));
  return Buffer.concat([heading('', CLASS.char, [1, text.length], content.length), content]);
}

function writeText(file: OutputFile, array: ArraySource): void {
  const start = file.length;
  file.write(heading(array.name, CLASS.cell, array.shape, 0));
  const contentStart = file.length;
  for (const block of spelledBlocks(array, array.words.map(textCell))) file.write(block);
  file.writeAt(heading(array.name, CLASS.cell, array.shape, file.length - contentStart), start);
}

/** For each element of a row in MATLAB's order, first axis fastest, its place with the last axis fastest. */
function columnOrder(rowShape: number[]): number[] {
  return rowShape.reduce(
    (places, length) =>
      Array.from({ length }, (_, index) => places.map((place) => place * length + index)).flat(),
    [0],
  );
}

/** The row counts fastest in the file, so each block of rows adds a piece to every column. */
function writeComplexParts(file: OutputFile, array: ArraySource, partStarts: number[]): void {
  const [rows, ...rowShape] = array.shape;
  const order = columnOrder(rowShape);
  const rowFloats = 2 * order.length;
  let firstRow = 0;
  for (const block of array.blocks()) {
    const values = new Float32Array(block.buffer, block.byteOffset, block.length / 4);
    const piece = new Float32Array(values.length / rowFloats);
    const pieceBytes = new Uint8Array(piece.buffer);
    partStarts.forEach((start, part) =>
      order.forEach((place, column) => {
        for (let row = 0; row < piece.length; row++) piece[row] = values[row * rowFloats + 2 * place + part];
        file.writeAt(pieceBytes, start + 4 * (column * rows + firstRow));
      }),
    );
    firstRow += piece.length;
  }
}

function writeNumbers(file: OutputFile, array: ArraySource, type: keyof typeof NUMERIC): void {
  const { flags, data, parts } = NUMERIC[type];
  const partBytes = (elementsOf(array.shape) * ELEMENT_BYTES[type]) / parts;
  const taggedBytes = TAG_BYTES + padded(partBytes);
  file.write(heading(array.name, flags, array.shape, parts * taggedBytes));
  const partStarts = Array.from({ length: parts }, (_, part) => file.length + part * taggedBytes + TAG_BYTES);
  const end = file.length + parts * taggedBytes;
  for (const start of partStarts) file.writeAt(uint32s(data, partBytes), start - TAG_BYTES);
  if (type === 'complex64') writeComplexParts(file, array, partStarts);
  else if (array.shape.length > 1) throw new Error('only complex arrays may have several axes');
  else for (const block of array.blocks()) file.write(block);
  file.resize(end);
}

export function fitsInMat({ type, shape, words }: ArrayLayout): boolean {
  const longest = words.reduce((most, { length }) => Math.max(most, length), 0);
  // A cell is a matrix of its own: five tags, its flags, its dimensions and its letters.
  const elementBytes = type === 'text' ? 7 * TAG_BYTES + padded(2 * longest) : ELEMENT_BYTES[type];
  return HEADING_BYTES + elementsOf(shape) * elementBytes <= MOST_VARIABLE_BYTES;
}

export function writeMat(file: OutputFile, arrays: ArraySource[]): void {
  // 116 bytes of text, no subsystem data, version 0x0100, and the mark of the byte order.
  file.write('MATLAB 5.0 MAT-file, written by Trislot'.padEnd(116));
  file.write(Buffer.from(`${'\0'.repeat(8)}\x00\x01IM`, 'latin1'));
  for (const array of arrays) {
    if (array.type === 'text') writeText(file, array);
    else writeNumbers(file, array, array.type);
  }
}
