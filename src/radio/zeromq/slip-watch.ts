import type { StreamMessage } from './wire.js';

/** No message of ours is much shorter than 256 samples, so a smaller shift is a delay that the flowgraph means. */
const LEAST_SLIP_SAMPLES = 128;
const MOST_MARKS_KEPT = 16384;

/**
 * GNU Radio's sources ignore the offsets in the headers, so samples that only one of them got leave the transmit antennas
 * shifted for good. Marks that were sent together then come out of the flowgraph apart.
 */
export class SlipWatch {
  private readonly firstSeen = new Map<string, { antenna: number; offset: number }>();
  private hasSlipped = false;

  /** `onSlip` is called once for each sender. */
  constructor(private readonly onSlip: (description: string) => void) {}

  restart(): void {
    this.firstSeen.clear();
    this.hasSlipped = false;
  }

  add(marks: StreamMessage['marks']): void {
    for (const { run, sample, antenna, offset } of marks) {
      const key = `${run} ${sample}`;
      const other = this.firstSeen.get(key);
      if (!other) this.firstSeen.set(key, { antenna, offset });
      if (!other || other.antenna === antenna || this.hasSlipped) continue;
      const shift = offset - other.offset;
      if (Math.abs(shift) < LEAST_SLIP_SAMPLES) continue;
      this.hasSlipped = true;
      const [late, early] = shift > 0 ? [antenna, other.antenna] : [other.antenna, antenna];
      this.onSlip(`transmit antenna ${late + 1} is ${Math.abs(shift)} samples behind antenna ${early + 1}`);
    }
    if (this.firstSeen.size < 2 * MOST_MARKS_KEPT) return;
    for (const key of [...this.firstSeen.keys()].slice(0, MOST_MARKS_KEPT)) this.firstSeen.delete(key);
  }
}
