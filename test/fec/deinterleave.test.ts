import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { FEC_RATES } from '../../src/fec/catalogue.js';
import { deinterleaveRows } from '../../src/fec/deinterleave.js';
import { formatsOf } from '../../src/link/options/formats.js';
import { findNumerology, NUMEROLOGY_NAMES } from '../../src/ofdm/numerology.js';
import { MODULATIONS } from '../../src/stbc/constellation.js';
import { FrameLayout } from '../../src/waveforms/trislot/frame-layout.js';
import { PayloadLayouts } from '../../src/waveforms/trislot/payload-layout.js';
import { describeNative, expectSameOnAllKernels, largestDifference } from '../support/kernels.js';

it.each(FEC_RATES)(
  'puts each soft bit where the transmitter took it from, and zero elsewhere, at rate %s',
  (fec) => {
    const frames = fc.record({
      numerology: fc.constantFrom(...NUMEROLOGY_NAMES),
      code: fc.constantFrom('siso', 'alamouti', 'abbasi', 'g4'),
      mod: fc.constantFrom(...MODULATIONS),
      payloadBytes: fc.oneof(fc.nat(40), fc.nat(3000)),
    });
    const property = fc.property(frames, ({ numerology, code, mod, payloadBytes }) => {
      const layouts = new PayloadLayouts(FrameLayout.of(findNumerology(numerology)));
      const layout = layouts.get(formatsOf({ code, mod, fec })[0], payloadBytes);
      const { codedBits } = layout.coder;
      const planes = Int8Array.from(new Random(payloadBytes).bytes(layout.bitPlaces), (byte) => byte | 1);
      const expected = new Int8Array(codedBits);
      layout.transmitOrder.forEach(
        (bit, place) => bit >= 0 && bit < codedBits && (expected[bit] = planes[place]),
      );
      expect(largestDifference(expected, layout.deinterleaver.apply(planes))).toBe(0);
    });
    fc.assert(property, { numRuns: 30, seed: 1 });
  },
);

describeNative('native deinterleaving', () => {
  it.each([
    [1, 48, 1, 1],
    [15, 52, 30, 2],
    [16, 4, 16, 3],
    [17, 64, 20, 16],
    [70, 65, 140, 67],
    [300, 52, 300, 130],
    [9, 52, 9, 0],
  ])('agrees with its specification on %d rows of %d', (rows, columns, columnLength, repeats) => {
    const random = new Random(rows);
    const planes = Int8Array.from(random.bytes(500 + columns));
    const rowStarts = Int32Array.from({ length: rows }, (_, row) => (row === 0 ? 500 : random.below(500)));
    const last = columns * columnLength - repeats;
    const order = Int32Array.from({ length: 131 }, (_, i) =>
      i % 5 === 3 ? -1 : i === 7 ? last : random.below(last),
    );
    expectSameOnAllKernels(deinterleaveRows, (kernel) => {
      const soft = new Int8Array(131 * repeats + 9).fill(77);
      kernel(planes, { rowStarts, columns, columnLength, order, repeats }, soft, 5);
      return soft;
    });
  });
});
