import type { Samples } from '../dsp/samples.js';

/** What crosses to a worker, which makes its own SampleRing from it. */
export interface SampleRingHandle {
  memory: SharedArrayBuffer;
  antennas: number;
  blockSamples: number;
  blocks: number;
}

export interface RingBlock {
  /** Views of shared memory, valid until `release`. */
  samples: Samples;
  /** Samples missing just before this block; UNCOUNTED when their number is unknown. */
  lostBefore: number;
  /** Transmit: nothing adjoins this block, so the radio must flush it and fall silent. */
  endOfBurst: boolean;
  /** When it was committed, by `monotonicMs`. */
  committedMs: number;
}

// Control words. SIGNAL changes on every event, so that one word serves every wait.
const [SIGNAL, FILLED, ENDED, ABANDONED] = [0, 1, 2, 3];
const CONTROL_BYTES = 64;
const FACTS_PER_BLOCK = 4;

/** A clock that all threads share. */
export function monotonicMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** A bounded queue of sample blocks in shared memory, from one producer thread to one consumer thread. */
export class SampleRing {
  private readonly control: Int32Array;
  private readonly facts: Float64Array;
  private readonly slots: Samples[];
  private writeSlot = 0;
  private readSlot = 0;

  static create(antennas: number, blockSamples: number, blocks: number): SampleRing {
    const memory = new SharedArrayBuffer(
      CONTROL_BYTES + 8 * blocks * (FACTS_PER_BLOCK + antennas * blockSamples),
    );
    return new SampleRing({ memory, antennas, blockSamples, blocks });
  }

  constructor(readonly handle: SampleRingHandle) {
    const { memory, antennas, blockSamples, blocks } = handle;
    this.control = new Int32Array(memory, 0, 4);
    this.facts = new Float64Array(memory, CONTROL_BYTES, FACTS_PER_BLOCK * blocks);
    const first = CONTROL_BYTES + this.facts.byteLength;
    this.slots = Array.from({ length: blocks }, (_, slot) =>
      Array.from(
        { length: antennas },
        (_, antenna) =>
          new Float32Array(memory, first + 8 * blockSamples * (slot * antennas + antenna), 2 * blockSamples),
      ),
    );
  }

  get filledBlocks(): number {
    return Atomics.load(this.control, FILLED);
  }

  get ended(): boolean {
    return Atomics.load(this.control, ENDED) === 1;
  }

  /** The producer has ended and every block has been read. */
  get drained(): boolean {
    return this.ended && this.filledBlocks === 0;
  }

  get abandoned(): boolean {
    return Atomics.load(this.control, ABANDONED) === 1;
  }

  /** Producer: the next block to fill, or undefined when the ring stays full or is abandoned. */
  acquire(timeoutMs: number): Samples | undefined {
    const hasRoom = (): boolean => this.filledBlocks < this.handle.blocks;
    this.waitUntil(hasRoom, timeoutMs);
    return hasRoom() && !this.abandoned ? this.slots[this.writeSlot] : undefined;
  }

  /** Producer: publishes the first `count` samples of the acquired block. */
  commit(count: number, lostBefore: number = 0, endOfBurst: boolean = false): void {
    const at = FACTS_PER_BLOCK * this.writeSlot;
    this.facts[at] = count;
    this.facts[at + 1] = lostBefore;
    this.facts[at + 2] = Number(endOfBurst);
    this.facts[at + 3] = monotonicMs();
    this.writeSlot = (this.writeSlot + 1) % this.handle.blocks;
    Atomics.add(this.control, FILLED, 1);
    this.signal();
  }

  /** No more blocks will come; those committed are still read. */
  end(): void {
    Atomics.store(this.control, ENDED, 1);
    this.signal();
  }

  /** Consumer: the oldest block, or undefined after the timeout and when drained or abandoned. */
  peek(timeoutMs: number): RingBlock | undefined {
    this.waitUntil(() => this.filledBlocks > 0 || this.drained, timeoutMs);
    if (this.filledBlocks === 0 || this.abandoned) return undefined;
    const at = FACTS_PER_BLOCK * this.readSlot;
    const [slot, count] = [this.slots[this.readSlot], this.facts[at]];
    return {
      samples:
        count === this.handle.blockSamples ? slot : slot.map((antenna) => antenna.subarray(0, 2 * count)),
      lostBefore: this.facts[at + 1],
      endOfBurst: this.facts[at + 2] === 1,
      committedMs: this.facts[at + 3],
    };
  }

  /** Consumer: frees the block that `peek` gave. */
  release(): void {
    this.readSlot = (this.readSlot + 1) % this.handle.blocks;
    Atomics.sub(this.control, FILLED, 1);
    this.signal();
  }

  /** From any thread: both sides stop at once, and what is queued is dropped. */
  abandon(): void {
    Atomics.store(this.control, ABANDONED, 1);
    this.signal();
  }

  private signal(): void {
    Atomics.add(this.control, SIGNAL, 1);
    Atomics.notify(this.control, SIGNAL);
  }

  private waitUntil(ready: () => boolean, timeoutMs: number): void {
    for (;;) {
      const seen = Atomics.load(this.control, SIGNAL);
      if (ready() || this.abandoned || timeoutMs <= 0) return;
      if (Atomics.wait(this.control, SIGNAL, seen, timeoutMs) === 'timed-out') return;
    }
  }
}
