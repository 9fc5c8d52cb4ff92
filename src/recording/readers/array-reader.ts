import { at, quoted } from '../../base/errors.js';
import type { Samples } from '../../dsp/samples.js';
import { type ByteCursor, openCursor, takeExactly } from '../byte-cursor.js';
import { levelsOf, valuesOf } from '../datatypes.js';
import { type ArrayLayout, samplesOf, type SampleStream } from '../recording-info.js';
import type { StreamReader } from './stream-reader.js';

/** Reads all the planes of an array side by side, each with a cursor of its own, so that none is held in memory. */
export class ArrayReader implements StreamReader {
  private readonly cursors: ByteCursor[];
  private samplesLeft: number;

  constructor(
    readonly stream: SampleStream,
    private readonly layout: ArrayLayout,
  ) {
    this.cursors = layout.planes.map(({ firstByte }) => openCursor(stream.path, layout.deflated, firstByte));
    this.samplesLeft = samplesOf(stream);
  }

  nextRun(): { samples: number; lostBefore: number } {
    return { samples: this.samplesLeft, lostBefore: 0 };
  }

  read(count: number, targets: Samples): number {
    const { centre, fullScale } = levelsOf(this.stream.datatype);
    this.layout.planes.forEach(({ storedAs, lanes }, plane) => {
      const bytes = at(`cannot read ${quoted(this.stream.path)}`, () =>
        takeExactly(this.cursors[plane], count * lanes.length * storedAs.bytes),
      );
      const values = valuesOf(bytes, storedAs);
      lanes.forEach((lane, first) => {
        const target = targets[lane >> 1];
        for (let from = first, to = lane & 1; from < values.length; from += lanes.length, to += 2)
          target[to] = (values[from] - centre) / fullScale;
      });
    });
    this.samplesLeft -= count;
    return count;
  }
}
