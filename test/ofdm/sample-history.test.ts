import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SampleHistory } from '../../src/ofdm/sample-history.js';
import { largestDifference } from '../support/kernels.js';

const MARGIN = 300;

it('holds the same samples whether it borrows or copies them, and keeps none of the caller’s arrays', () => {
  const piece = fc.record({ count: fc.integer({ min: 1, max: 16384 }), lag: fc.nat(30000) });
  const block = fc.record({
    pieces: fc.array(piece, { minLength: 1, maxLength: 12 }),
    spoilt: fc.array(fc.nat(), { maxLength: 2 }),
  });
  let piecesInPlace = 0;
  const property = fc.property(fc.array(block, { maxLength: 3 }), (blocks) => {
    const [borrower, copier] = [new SampleHistory(2, MARGIN), new SampleHistory(2, MARGIN)];
    let neededFrom = 0;
    const expectSame = () => {
      const [held, expected] = [borrower, copier].map(({ antennas, first, end }) => {
        expect(first).toBeLessThanOrEqual(neededFrom - MARGIN);
        return antennas[1].subarray(2 * (neededFrom - MARGIN - first), 2 * (end - first));
      });
      expect(held.length).toBe(expected.length);
      expect(largestDifference(held, expected)).toBe(0);
    };
    for (const { pieces, spoilt } of blocks) {
      const length = 2 * pieces.reduce((sum, { count }) => sum + count, 0);
      const samples = [
        new Float32Array(length),
        new Float32Array(length).map((_, i) => 1 + 2 * copier.end + i),
      ];
      for (const at of spoilt) samples[1][at % length] = NaN;
      let from = 0;
      for (const { count, lag } of pieces) {
        borrower.borrow(samples, from, count);
        copier.append(samples, from, count);
        from += count;
        if (borrower.antennas[1].buffer === samples[1].buffer) piecesInPlace++;
        expectSame();
        neededFrom = Math.max(neededFrom, copier.end - lag);
        for (const history of [borrower, copier]) history.forgetBefore(neededFrom);
      }
      borrower.giveBack();
      samples[1].fill(-1);
      expectSame();
    }
  });
  fc.assert(property, { numRuns: 40, seed: 1 });
  expect(piecesInPlace).toBeGreaterThan(20);
});
