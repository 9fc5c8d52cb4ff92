import { correlate } from '../../../channel/fading/paths.js';
import { defineKernel } from '../../../dsp/kernels.js';
import { GaussianNoise } from '../../../dsp/noise.js';
import { planeStride, Scratch } from '../../../dsp/planes.js';
import { Random } from '../../../dsp/random.js';
import { powerFromDb } from '../../../dsp/samples.js';
import type { SpaceTimeCode } from '../../../stbc/code.js';
import { type CodewordBatch, decodeCodewords } from '../../../stbc/decoder.js';
import { encodeCodewords } from '../../../stbc/encoder.js';
import { precodeChannel } from '../../../stbc/precoder.js';
import { type Scheme, schemeFor } from '../../../stbc/scheme.js';
import { type Counts, type PointSpec, type SimPlan, snrDbOf, zeroCounts } from '../plan.js';

/** Y = X·H for each codeword, from the encoder's planes and the decoder's channel planes to the decoder's received ones. */
export const applyFlatFading = defineKernel(
  'applyFlatFading',
  (
    { slots, txAntennas }: Pick<SpaceTimeCode, 'slots' | 'txAntennas'>,
    entries: Float32Array,
    { count, rxAntennas, channel, received }: CodewordBatch,
  ): void => {
    const stride = planeStride(count);
    received.fill(0, 0, 2 * rxAntennas * slots * stride);
    for (let link = 0; link < rxAntennas * txAntennas; link++) {
      for (let slot = 0; slot < slots; slot++) {
        const [h, x, y] = [
          link,
          slot * txAntennas + (link % txAntennas),
          Math.floor(link / txAntennas) * slots + slot,
        ].map((entry) => 2 * entry * stride);
        for (let n = 0; n < count; n++) {
          received[y + n] +=
            entries[x + n] * channel[h + n] - entries[x + stride + n] * channel[h + stride + n];
          received[y + stride + n] +=
            entries[x + n] * channel[h + stride + n] + entries[x + stride + n] * channel[h + n];
        }
      }
    }
  },
  (native) =>
    ({ slots, txAntennas }, entries, { count, rxAntennas, channel, received }) =>
      native(slots, txAntennas, rxAntennas, count, entries, channel, received),
);

/** Small enough for all planes to stay in the processor's cache. */
const RUN_CODEWORDS = 2000;

const [entryScratch, channelScratch, receivedScratch, metricScratch] = [0, 1, 2, 3].map(
  () => new Scratch(Float32Array),
);
const wordScratch = new Scratch(Int32Array);

/** A byte of 0 or 1 for each bit; each random word fills eight words. */
function randomBits(random: Random, count: number): Int32Array {
  const words = wordScratch.atLeast(count / 4 + 8);
  for (let at = 0; at < count / 4; at += 8) {
    const word = random.uint32() | 0;
    for (let shift = 0; shift < 8; shift++) words[at + shift] = (word >> shift) & 0x01010101;
  }
  return words;
}

/** Four codewords at a time, a byte each, since nearly all of them are right. */
function countErrors(
  scheme: Scheme,
  count: number,
  sent: Int32Array,
  metrics: Float32Array,
  counts: Counts,
): void {
  const [stride, { bitsPerCodeword }, { bitsPerSymbol }] = [planeStride(count), scheme, scheme.constellation];
  const signs = new Int32Array(metrics.buffer, metrics.byteOffset, metrics.length);
  for (let n = 0; n < count; n += 4) {
    let any = 0;
    for (let at = n; at < bitsPerCodeword * stride; at += stride) {
      any |=
        sent[at >> 2] ^
        ((signs[at] >>> 31) |
          ((signs[at + 1] >>> 31) << 8) |
          ((signs[at + 2] >>> 31) << 16) |
          ((signs[at + 3] >>> 31) << 24));
    }
    for (let lane = 0; any !== 0 && lane < 4 && n + lane < count; lane++) {
      let [errors, lastSymbol] = [0, -1];
      for (let bit = 0, at = n + lane; bit < bitsPerCodeword; bit++, at += stride) {
        if (((sent[at >> 2] >> (8 * lane)) & 1) === signs[at] >>> 31) continue;
        errors++;
        if (lastSymbol !== (lastSymbol = Math.floor(bit / bitsPerSymbol))) counts.symbolErrors++;
      }
      counts.bitErrors += errors;
      counts.squaredBitErrors += errors * errors;
      counts.frameErrors += Number(errors > 0);
    }
  }
}

/** Codewords with a channel of their own each, which the decoder is told: the papers' model. */
export function runIdealBatch(plan: SimPlan, point: PointSpec, seed: string, codewords: number): Counts {
  const scheme = schemeFor(point.code, point.mod);
  const { slots, txAntennas, symbols } = point.code;
  const { rxAntennas } = plan;
  const [random, gaussian] = [new Random(seed, 'bits'), new GaussianNoise(seed, 'fading and noise')];
  const sigma = Math.sqrt(0.5 / powerFromDb(snrDbOf(plan, point)));
  const counts = {
    ...zeroCounts(),
    batches: 1,
    bits: codewords * scheme.bitsPerCodeword,
    symbols: codewords * symbols,
    frames: codewords,
  };
  for (let done = 0; done < codewords; done += RUN_CODEWORDS) {
    const count = Math.min(RUN_CODEWORDS, codewords - done);
    const stride = planeStride(count);
    const planes = (scratch: Scratch<Float32Array>, number: number): Float32Array =>
      scratch.atLeast(number * stride).subarray(0, number * stride);
    const [entries, channel] = [
      planes(entryScratch, 2 * slots * txAntennas),
      planes(channelScratch, 2 * rxAntennas * txAntennas).fill(0),
    ];
    const [received, metrics] = [
      planes(receivedScratch, 2 * rxAntennas * slots),
      planes(metricScratch, scheme.bitsPerCodeword),
    ];
    const sent = randomBits(random, scheme.bitsPerCodeword * stride);
    encodeCodewords(scheme, new Uint8Array(sent.buffer), count, entries);
    if (plan.channel.profile === 'awgn')
      for (let at = 0; at < channel.length; at += 2 * stride) channel.fill(1, at, at + stride);
    else gaussian.add(channel, Math.SQRT1_2);
    if (plan.channel.profile !== 'awgn') {
      correlate(channel, 2 * stride, txAntennas, plan.channel.txCorrelation ?? 0);
      correlate(channel, 2 * stride * txAntennas, rxAntennas, plan.channel.rxCorrelation ?? 0);
    }
    if (plan.precoder && txAntennas > 1) precodeChannel(txAntennas, rxAntennas, count, channel);
    const batch = { count, rxAntennas, received, channel };
    applyFlatFading(point.code, entries, batch);
    gaussian.add(received, sigma);
    decodeCodewords(scheme, batch, 'hard', metrics);
    countErrors(scheme, count, sent, metrics, counts);
  }
  return counts;
}
