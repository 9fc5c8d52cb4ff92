import type { Samples } from '../../dsp/samples.js';
import type { SampleStream } from '../recording-info.js';

export interface StreamReader {
  readonly stream: SampleStream;
  /** Samples left before the next boundary, 0 at the end; and those lost just before them. */
  nextRun(): { samples: number; lostBefore: number };
  /** Fills a target for each channel, and returns the count. Only a pipe gives fewer than `most`. */
  read(most: number, targets: Samples): number;
  close?(): void;
}
