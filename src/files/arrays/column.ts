import { type ArrayLayout, type ArraySource, ELEMENT_BYTES, type ElementType, elementsOf } from './format.js';
import { Spool } from './spool.js';

/** Pairs of real and imaginary parts, with the last axis counting fastest. */
export interface ComplexCell {
  shape: number[];
  values: Float32Array;
}

/** One row of one array. */
export type Cell = number | boolean | string | ComplexCell;

export interface ColumnSpec {
  name: string;
  type: ElementType;
  /** Of a complex array: the axes after the row. Each grows to the longest cell's, and NaN fills the rest. */
  leastShape?: number[];
}

const BLOCK_BYTES = 2 ** 24;

/** An array that grows row by row, on disk. */
export class Column {
  private readonly spool: Spool;
  private rowShape: number[];
  private words: string[] = [];

  constructor(
    readonly spec: ColumnSpec,
    outputPath: string,
  ) {
    this.spool = new Spool(outputPath);
    this.rowShape = spec.leastShape ?? [];
  }

  /** What the array would be with so many rows, this cell among them. */
  layoutWith(cell: Cell | undefined, rows: number): ArrayLayout {
    const { spec, rowShape, words } = this;
    const grown =
      typeof cell === 'object'
        ? rowShape.map((length, axis) => Math.max(length, cell.shape[axis]))
        : rowShape;
    return {
      name: spec.name,
      type: spec.type,
      shape: [rows, ...grown],
      words: typeof cell === 'string' && !words.includes(cell) ? [...words, cell] : words,
    };
  }

  add(cell: Cell): void {
    const { shape, words } = this.layoutWith(cell, 1);
    this.rowShape = shape.slice(1);
    this.words = words;
    if (typeof cell === 'number') this.spool.write(Float64Array.of(cell));
    else if (typeof cell === 'boolean') this.spool.write(Uint8Array.of(Number(cell)));
    else if (typeof cell === 'string') this.spool.write(Uint32Array.of(words.indexOf(cell)));
    else for (const part of [Uint32Array.from(cell.shape), cell.values]) this.spool.write(part);
  }

  /** Ends the adding. The result can be read once. */
  finish(rows: number): ArraySource {
    this.spool.flush();
    return { ...this.layoutWith(undefined, rows), blocks: () => this.blocks(rows) };
  }

  close(): void {
    this.spool.close();
  }

  private *blocks(rows: number): Generator<Buffer> {
    const rowBytes = elementsOf(this.rowShape) * ELEMENT_BYTES[this.spec.type];
    if (rowBytes === 0) return;
    const rowsAtOnce = Math.ceil(BLOCK_BYTES / rowBytes);
    const cellShape = new Uint32Array(this.rowShape.length);
    for (let first = 0; first < rows; first += rowsAtOnce) {
      const block = Buffer.alloc(Math.min(rowsAtOnce, rows - first) * rowBytes);
      if (this.spec.type === 'complex64') {
        new Float32Array(block.buffer).fill(NaN);
        for (let offset = 0; offset < block.length; offset += rowBytes) {
          this.spool.read(new Uint8Array(cellShape.buffer), 0, cellShape.byteLength);
          this.readCell(block, offset, cellShape, 0);
        }
      } else this.spool.read(block, 0, block.length);
      yield block;
    }
  }

  /** Puts a cell, from this axis on, at the start of each axis of its row. */
  private readCell(block: Buffer, offset: number, cellShape: Uint32Array, axis: number): void {
    const strideBytes = elementsOf(this.rowShape.slice(axis + 1)) * ELEMENT_BYTES.complex64;
    if (axis === cellShape.length - 1) return this.spool.read(block, offset, cellShape[axis] * strideBytes);
    for (let index = 0; index < cellShape[axis]; index++)
      this.readCell(block, offset + index * strideBytes, cellShape, axis + 1);
  }
}
