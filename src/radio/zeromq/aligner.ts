import { TrislotError } from '../../base/errors.js';
import { type Samples, UNCOUNTED } from '../../dsp/samples.js';

export interface AlignedBlock {
  samples: Samples;
  /** As in a ring: samples missing just before, or UNCOUNTED after a restart. */
  lostBefore: number;
}

interface Stream {
  pieces: { offset: number; samples: Float32Array }[];
  /** The offset after its last message. */
  end?: number;
  /** It has begun to count afresh, and some other stream has not yet. */
  isRewound: boolean;
}

/** More than the queues of a sender that has gone can have left behind. */
const MOST_STALE_SAMPLES = 2 ** 24;

/** Joins one stream for each antenna by the offsets of their samples. What is missing from one is dropped from all. */
export class Aligner {
  /** The owner takes them from here. */
  readonly blocks: AlignedBlock[] = [];
  private streams: Stream[];
  private nextOffset?: number;
  private hasGiven = false;
  private staleSamples = 0;

  constructor(antennas: number) {
    this.streams = Array.from({ length: antennas }, () => ({ pieces: [], isRewound: false }));
  }

  /** Memory stays bounded if a stream is read only while this holds. */
  needs(antenna: number): boolean {
    return this.streams[antenna].pieces.length === 0;
  }

  /** The sender has gone, and the offsets to come are another's. */
  restart(): void {
    this.streams = this.streams.map(() => ({ pieces: [], isRewound: false }));
    this.nextOffset = undefined;
  }

  /** Without an offset, the samples follow the stream's last. */
  add(antenna: number, samples: Float32Array, givenOffset?: number): void {
    const stream = this.streams[antenna];
    const offset = givenOffset ?? stream.end ?? 0;
    if (offset < (stream.end ?? 0)) this.rewind(stream);
    stream.end = offset + samples.length / 2;
    if (!stream.isRewound && this.streams.some(({ isRewound }) => isRewound)) return this.dropStale(samples);
    if (samples.length > 0) stream.pieces.push({ offset, samples });
    while (this.streams.every(({ pieces }) => pieces.length > 0)) this.joinHeads();
  }

  private rewind(rewound: Stream): void {
    for (const stream of this.streams) if (stream === rewound || !stream.isRewound) stream.pieces = [];
    rewound.isRewound = true;
    this.nextOffset = undefined;
    if (!this.streams.every(({ isRewound, end }) => isRewound || end === undefined)) return;
    for (const stream of this.streams) stream.isRewound = false;
    this.staleSamples = 0;
  }

  private dropStale(samples: Float32Array): void {
    this.staleSamples += samples.length / 2;
    if (this.staleSamples > MOST_STALE_SAMPLES)
      throw new TrislotError(
        'one antenna’s stream began again and the others went on, so they cannot be aligned; send all from one flowgraph',
      );
  }

  private joinHeads(): void {
    const heads = this.streams.map(({ pieces }) => pieces[0]);
    const ends = heads.map(({ offset, samples }) => offset + samples.length / 2);
    const [start, end] = [Math.max(...heads.map(({ offset }) => offset)), Math.min(...ends)];
    if (start < end) {
      const lostAtStart = this.hasGiven ? UNCOUNTED : 0;
      this.blocks.push({
        samples: heads.map(({ offset, samples }) =>
          samples.subarray(2 * (start - offset), 2 * (end - offset)),
        ),
        lostBefore: this.nextOffset === undefined ? lostAtStart : start - this.nextOffset,
      });
      this.nextOffset = end;
      this.hasGiven = true;
    }
    this.streams.forEach(({ pieces }, antenna) => {
      if (ends[antenna] === end) pieces.shift();
    });
  }
}
