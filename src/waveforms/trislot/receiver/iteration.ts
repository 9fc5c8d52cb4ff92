// The group decoder and the FEC take turns, each told only what the other has added (Hochwald and ten Brink 2003).
import { Scratch } from '../../../dsp/planes.js';
import type { IterativeDecoder } from '../../../fec/fec.js';
import { gatherBytes } from '../../../fec/soft-bits.js';
import { messageBuffer, type Opened, openMessage } from '../payload-coding.js';
import type { PayloadLayout } from '../payload-layout.js';

/** The FEC's iterations before the group decoder is asked again. A frame well above the threshold needs no more. */
const FIRST_ITERATIONS = 8;
const LATER_ITERATIONS = 4;
const MOST_PASSES = 10;
/** A block that is under this mean belief, in nats, and has stopped rising will not converge. */
const STUCK_CONFIDENCE = 5;
const LEAST_GROWTH = 1.01;

const priorScratch = new Scratch(Int8Array);

export interface Iterated extends Opened {
  /** How often the group decoder ran. */
  passes: number;
  /** It was still making progress when its effort ran out. */
  effortCut: boolean;
}

/** `demapAgain` turns planes of priors into planes of extrinsic soft bits. `effort` is the share of the passes allowed. */
export function decodeIteratively(
  layout: PayloadLayout,
  sequence: number,
  decoder: IterativeDecoder,
  firstSoftPlanes: Int8Array,
  demapAgain: (priors: Int8Array) => Int8Array,
  effort: number,
): Iterated {
  const message = messageBuffer(layout);
  const allowedPasses = Math.max(1, Math.round(effort * MOST_PASSES));
  let [softPlanes, confidence] = [firstSoftPlanes, 0];
  for (let passes = 1; ; passes++) {
    const iterations = passes === 1 ? FIRST_ITERATIONS : LATER_ITERATIONS;
    const { leastConfidence } = decoder.improve(layout.deinterleaver.apply(softPlanes), iterations, message);
    const opened = openMessage(layout, sequence, message);
    const isStuck = leastConfidence < STUCK_CONFIDENCE && leastConfidence < LEAST_GROWTH * confidence;
    const isOver = opened.intact || isStuck || passes === MOST_PASSES;
    if (isOver || passes === allowedPasses) return { ...opened, passes, effortCut: !isOver };
    confidence = leastConfidence;
    const priors = priorScratch.atLeast(layout.bitPlaces);
    gatherBytes(decoder.extrinsics, layout.transmitOrder, priors);
    softPlanes = demapAgain(priors);
  }
}
