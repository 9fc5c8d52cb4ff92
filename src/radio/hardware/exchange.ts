import { setTimeout as sleep } from 'node:timers/promises';
import type { Samples } from '../../dsp/samples.js';
import type { Radio } from '../radio.js';
import type { RingBlock } from '../sample-ring.js';

export interface Exchange {
  /** Fills a whole block to transmit. True for the last one. */
  fill?(block: Samples): boolean;
  consume?(block: RingBlock): void;
}

/** Runs a radio from the calling thread until it ends, for measurements that need no pipeline. */
export async function exchangeSamples(radio: Radio, exchange: Exchange): Promise<void> {
  const { receiveRing } = radio;
  let transmitRing = radio.transmitRing;
  let running = true;
  const done = radio.run().finally(() => (running = false));
  done.catch(() => undefined);
  while (running || (receiveRing?.filledBlocks && !receiveRing.abandoned)) {
    for (let block; transmitRing && (block = transmitRing.acquire(0));) {
      const last = exchange.fill?.(block) ?? true;
      transmitRing.commit(transmitRing.handle.blockSamples, 0, last);
      if (!last) continue;
      transmitRing.end();
      transmitRing = undefined;
    }
    // A backlog is taken in portions, so that the transmitter stays fed.
    for (let block, blocks = 0; blocks < 16 && (block = receiveRing?.peek(0)); blocks++) {
      exchange.consume?.(block);
      receiveRing?.release();
    }
    await sleep(1);
  }
  await done;
}
