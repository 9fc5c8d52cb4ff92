/** `complex64` is a pair of `float32`, real part first. A `logical` is one byte, 0 or 1. */
export const ELEMENT_BYTES = { float64: 8, complex64: 8, logical: 1, text: 4 };
export type ElementType = keyof typeof ELEMENT_BYTES;

/** An array as a writer sees it. An empty shape is a scalar. */
export interface ArrayLayout {
  name: string;
  type: ElementType;
  shape: number[];
  /** The elements of `text` are 32-bit indices into these. */
  words: string[];
}

export interface ArraySource extends ArrayLayout {
  /** Whole rows, a bounded number at a time, with the last axis counting fastest. */
  blocks(): Iterable<Buffer>;
}

export function elementsOf(shape: number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

/** A scalar or a short list that is held in memory. */
export function smallArray(name: string, values: number | number[]): ArraySource {
  return {
    name,
    type: 'float64',
    shape: typeof values === 'number' ? [] : [values.length],
    words: [],
    blocks: () => [Buffer.from(Float64Array.from([values].flat()).buffer)],
  };
}

/** The blocks of a `text` array, with each index replaced by its word in the file's encoding. */
export function* spelledBlocks(array: ArraySource, encodedWords: Buffer[]): Generator<Buffer> {
  const wordsAtOnce = 4096;
  for (const block of array.blocks()) {
    const indices = new Uint32Array(block.buffer, block.byteOffset, block.length / ELEMENT_BYTES.text);
    for (let first = 0; first < indices.length; first += wordsAtOnce) {
      const some = indices.subarray(first, first + wordsAtOnce);
      yield Buffer.concat(Array.from(some, (index) => encodedWords[index]));
    }
  }
}
