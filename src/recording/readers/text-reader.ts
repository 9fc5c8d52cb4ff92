import { at, quoted, TrislotError } from '../../base/errors.js';
import type { Samples } from '../../dsp/samples.js';
import { TextRows } from '../formats/text/rows.js';
import { samplesOf, type SampleStream, type TextLayout } from '../recording-info.js';
import type { StreamReader } from './stream-reader.js';

export class TextReader implements StreamReader {
  private readonly rows: TextRows;
  private samplesLeft: number;

  constructor(
    readonly stream: SampleStream,
    layout: TextLayout,
  ) {
    this.rows = new TextRows(stream.path, layout);
    this.samplesLeft = samplesOf(stream);
  }

  nextRun(): { samples: number; lostBefore: number } {
    return { samples: this.samplesLeft, lostBefore: 0 };
  }

  read(count: number, targets: Samples): number {
    const { rows } = this;
    at(`cannot read ${quoted(this.stream.path)}`, () => {
      for (let sample = 0; sample < count; sample++) {
        if (!rows.next()) throw new TrislotError('it has shrunk since it was opened');
        for (let lane = 0; lane < rows.values.length; lane++)
          targets[lane >> 1][2 * sample + (lane & 1)] = rows.values[lane];
      }
    });
    this.samplesLeft -= count;
    return count;
  }
}
