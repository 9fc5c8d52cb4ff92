import { crc32 } from 'node:zlib';
import type { ByteRange } from './file-chunks.js';

/** CRC-32's generator and the powers x^0 and x^8, with x^0 in the highest bit. */
const [GENERATOR, ONE, X_TO_THE_8] = [0xedb88320, 0x80000000, 0x00800000];

/** a·b modulo the generator, over GF(2). */
function multiply(a: number, b: number): number {
  let product = 0;
  for (; a !== 0; a <<= 1) {
    if (a & ONE) product ^= b;
    b = (b >>> 1) ^ (b & 1 ? GENERATOR : 0);
  }
  return product;
}

/** crc(A‖B) = crc(A)·x^(8·|B|) + crc(B), since the preset and the final inversion cancel. */
function joinCrcs(first: number, second: number, secondBytes: number): number {
  for (let power = X_TO_THE_8, left = secondBytes; left > 0; left = Math.floor(left / 2)) {
    if (left % 2 === 1) first = multiply(first, power);
    power = multiply(power, power);
  }
  return (first ^ second) >>> 0;
}

interface Run {
  start: number;
  end: number;
  crc: number;
}

/** Which bytes of a file have arrived, and their CRC-32, in whatever order they come. It keeps none of them. */
export class ReceivedRanges {
  bytes = 0;
  /** Rising, and never touching. */
  private readonly runs: Run[] = [];

  /** Just past the furthest byte. */
  get end(): number {
    return this.runs.at(-1)?.end ?? 0;
  }

  /** Of the bytes up to the first hole. */
  get crc(): number {
    return this.runs.at(0)?.start === 0 ? this.runs[0].crc : 0;
  }

  /** Takes the parts of `data` that are new, each once `keep` has returned, so that the CRC is of what was kept. */
  add(data: Uint8Array, offset: number, keep?: (part: Uint8Array, offset: number) => void): void {
    const { runs } = this;
    const end = offset + data.length;
    for (let start = offset; start < end;) {
      const place = this.runsStartingBy(start);
      const before = place > 0 ? runs[place - 1] : undefined;
      if (before && before.end > start) {
        start = before.end;
        continue;
      }
      const after = runs.at(place);
      const part = data.subarray(start - offset, Math.min(end, after?.start ?? end) - offset);
      keep?.(part, start);
      const run = before?.end === start ? before : { start, end: start, crc: 0 };
      run.crc = crc32(part, run.crc);
      run.end = start += part.length;
      this.bytes += part.length;
      if (after?.start === run.end) {
        run.crc = joinCrcs(run.crc, after.crc, after.end - after.start);
        run.end = after.end;
        runs.splice(place, 1);
      }
      if (run !== before) runs.splice(place, 0, run);
    }
  }

  missing(fileBytes: number | undefined): ByteRange[] {
    const holes: ByteRange[] = [];
    let position = 0;
    for (const { start, end } of this.runs) {
      if (start > position) holes.push({ start: position, end: start });
      position = end;
    }
    if (fileBytes === undefined || position < fileBytes)
      holes.push({ start: position, end: fileBytes ?? null });
    return holes;
  }

  private runsStartingBy(position: number): number {
    let [low, high] = [0, this.runs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.runs[middle].start <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
