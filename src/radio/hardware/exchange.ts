import { setTimeout as sleep } from 'node:timers/promises';
import { Upconverter } from '../../conditioning/converters.js';
import { checkPlacement, type Placement } from '../../conditioning/placement.js';
import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import type { Radio, RadioInfo } from '../radio.js';
import type { RingBlock } from '../sample-ring.js';

export interface Exchange {
  /** Fills a whole block to transmit. True for the last one. */
  fill?(block: Samples): boolean;
  consume?(block: RingBlock): void;
}

/** That of the default numerology. */
const USUAL_HALF_BAND = 26.5 / 64;

/** Where frames lie without further options. A radio that runs faster than asked must not send a wider signal for that. */
export function usualPlacement({ sampleRateHz, askedRateHz = sampleRateHz }: RadioInfo): Placement {
  const linkRateHz = Math.min(askedRateHz, sampleRateHz);
  return { sampleRateHz, linkRateHz, signalOffsetHz: 0, swapsIq: false, halfBand: USUAL_HALF_BAND };
}

/** Fills blocks with endless repeats of a signal at the link's rate, which is converted as frames are. */
export function repeating(period: Samples, placement: Placement): (block: Samples) => false {
  checkPlacement(placement, true);
  const converter = new Upconverter(placement, period.length);
  let pending = allocateSamples(period.length, 0);
  return (block) => {
    for (let filled = 0; filled < sampleCount(block);) {
      if (sampleCount(pending) === 0) pending = converter.process(period);
      const part = sliceSamples(pending, 0, sampleCount(block) - filled);
      block.forEach((antenna, index) => antenna.set(part[index], 2 * filled));
      pending = sliceSamples(pending, sampleCount(part));
      filled += sampleCount(part);
    }
    return false;
  };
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
