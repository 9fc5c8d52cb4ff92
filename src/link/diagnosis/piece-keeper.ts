import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import { rawDatatype, type RawFormat } from '../../recording/datatypes.js';
import { SampleTap } from '../pipeline/receive/sample-tap.js';
import { blockPowers, largest } from './envelope.js';
import { ALIGNMENT_SAMPLES, DISTINCT_FORMATS, likelyFormats, type Reading, reread } from './readings.js';

/** A stretch of the stream, as it was read. */
export interface Piece {
  /** The type in which it is among the loudest; absent for the one in which it was read. */
  format?: RawFormat;
  samples: Samples;
  power: number;
}

/** Over all antennas. A piece is three hops, with the loud one in the middle. */
const HOP_SAMPLES = 2048 * ALIGNMENT_SAMPLES;
/** Other types are judged by short probes, since converting everything would slow the receiver. */
const PROBE_SAMPLES = ALIGNMENT_SAMPLES / 2;
const PROBE_SPACING = 16 * ALIGNMENT_SAMPLES;
/** The loudest may be a click, or somebody else's signal. */
const PIECES_AS_READ = 2;
/** A piece must be 1 dB louder to replace another, so that steady noise is seldom copied. */
const LEAST_GAIN = 1.26;

/**
 * Keeps the loudest few pieces of a stream as it passes, in bounded memory. Read as the wrong type, a signal need not
 * be louder than the noise, so there is also a piece for each type that suits the bytes better.
 */
export class PieceKeeper {
  private readonly hopSamples: number;
  private readonly recent: SampleTap;
  private readonly formats: (RawFormat | undefined)[];
  private readonly probes: Samples;
  /** The types that suit the bytes better, once those have shown some life. */
  private suspects?: RawFormat[];
  private probesTaken = 0;
  private kept: Piece[] = [];
  /** The largest power for each of `formats`, in the hop before and in this one. */
  private before: number[];
  private now: number[];

  constructor(
    antennas: number,
    private readonly reading?: Reading,
  ) {
    this.hopSamples = PROBE_SPACING * Math.floor(HOP_SAMPLES / PROBE_SPACING / antennas);
    this.recent = SampleTap.create(antennas, 3 * this.hopSamples);
    this.formats = [undefined, ...DISTINCT_FORMATS.filter((format) => reading && format !== reading.format)];
    this.probes = allocateSamples(antennas, (PROBE_SAMPLES * this.hopSamples) / PROBE_SPACING);
    this.before = this.formats.map(() => -1);
    this.now = this.formats.map(() => 0);
  }

  add(samples: Samples): void {
    for (let from = 0; from < sampleCount(samples);) {
      const position = this.recent.written;
      const room = this.hopSamples - (position % this.hopSamples);
      const part = sliceSamples(samples, from, from + room);
      this.recent.write(part);
      this.now[0] = Math.max(this.now[0], largest(blockPowers(part)));
      if (this.reading && this.suspects?.length !== 0) this.takeProbes(part, position);
      from += sampleCount(part);
      if (sampleCount(part) < room) continue;
      this.judgeProbes();
      this.kept = this.withNewest(this.before);
      [this.before, this.now] = [this.now, this.formats.map(() => 0)];
    }
  }

  /** The loudest first. */
  pieces(): Piece[] {
    if (this.recent.written === 0) return [];
    this.judgeProbes();
    return this.withNewest(this.now.map((power, index) => Math.max(power, this.before[index])));
  }

  /** Makes room for what comes next, however weak. */
  forget(): void {
    this.kept = [];
  }

  private takeProbes(part: Samples, position: number): void {
    const first = Math.ceil(position / PROBE_SPACING) * PROBE_SPACING - position;
    for (let at = first; at + PROBE_SAMPLES <= sampleCount(part); at += PROBE_SPACING) {
      const to = 2 * PROBE_SAMPLES * this.probesTaken++;
      part.forEach((antenna, index) =>
        this.probes[index].set(antenna.subarray(2 * at, 2 * (at + PROBE_SAMPLES)), to),
      );
    }
  }

  private judgeProbes(): void {
    const { reading, now } = this;
    const probes = sliceSamples(this.probes, 0, PROBE_SAMPLES * this.probesTaken);
    this.probesTaken = 0;
    if (!reading) return;
    const likely = this.suspects ?? likelyFormats(probes, reading);
    this.suspects = likely?.includes(reading.format) ? [] : likely;
    this.formats.forEach((format, index) => {
      if (!format || !this.suspects?.includes(format)) return;
      const widening = rawDatatype(format).bytes / rawDatatype(reading.format).bytes;
      const powers = blockPowers(reread(probes, reading, { ...reading, format }), PROBE_SAMPLES / widening);
      now[index] = Math.max(now[index], largest(powers));
    });
  }

  /** What is kept, and the newest samples wherever these powers earn them a place. A negative one earns none. */
  private withNewest(powers: number[]): Piece[] {
    let newest: Samples | undefined;
    return this.formats.flatMap((format, index) => {
      const [power, places] = [powers[index], format ? 1 : PIECES_AS_READ];
      if (format && !this.suspects?.includes(format)) return [];
      const pieces = this.kept.filter((piece) => piece.format === format);
      if (power < 0 || (pieces.length === places && power <= LEAST_GAIN * pieces[places - 1].power))
        return pieces;
      const { written, handle } = this.recent;
      const start = Math.ceil(Math.max(0, written - handle.capacitySamples) / ALIGNMENT_SAMPLES);
      newest ??= this.recent.newest(written - start * ALIGNMENT_SAMPLES);
      return [...pieces, { format, samples: newest, power }]
        .sort((a, b) => b.power - a.power)
        .slice(0, places);
    });
  }
}
