import { describe, expect, it } from 'vitest';
import { countCovered, countVerdicts } from '../../scripts/lib/fading-model.mjs';
import { fadesIn } from '../../src/channel/fading/jakes.js';
import { clusteredInterval, craigIntegral } from '../../src/dsp/statistics.js';
import { upTo } from '../support/air.js';

describe('the count of fades', () => {
  it.each([0.05, 0.3, 0.35, 2, 13])('is the integral of J0² over %f cycles', (cycles) => {
    const bessel = (z) => 2 * craigIntegral((sineSquared) => Math.cos(z * Math.sqrt(sineSquared)));
    const shares = upTo(500).map((step) => (step + 0.5) / 500);
    const variance =
      shares.reduce((sum, t) => sum + (1 - t) * bessel(2 * Math.PI * cycles * t) ** 2, 0) / 250;
    expect(Math.abs(fadesIn(cycles) * variance - 1)).toBeLessThan(0.04);
  });
});

describe('a baseline in fading', () => {
  it.each([
    [0, 200, true, 0],
    [1.5, 200, true, 100],
    [5, 100, true, 100],
    [100, 200, true, 0],
    [5, 200, false, 98],
  ])(
    'at %f Hz and %d frames (stated: %s) has at most 2 false alarms in 100',
    (dopplerHz, frames, isStated, open) => {
      const { failed, unjudged } = countVerdicts(100, { dopplerHz, frames, isStated });
      expect(failed).toBeLessThanOrEqual(2);
      expect(Math.abs(unjudged - open)).toBeLessThanOrEqual(2);
    },
  );

  it('still catches 1 dB on a cable that nobody has stated, and 8 dB in 27 fades', () => {
    expect(countVerdicts(50, { frames: 100, isStated: false }, 1).failed).toBeGreaterThanOrEqual(48);
    expect(countVerdicts(20, { dopplerHz: 100 }, 8).failed).toBeGreaterThanOrEqual(18);
  });
});

describe('an interval', () => {
  it.each([0, 1.5, 70])('holds the long-run rates at %f Hz', (dopplerHz) => {
    const { ber, fer } = countCovered(100, { dopplerHz });
    expect(Math.min(ber, fer)).toBeGreaterThanOrEqual(93);
  });

  it('has Clopper and Pearson’s lower end when nearly all frames are lost', () => {
    const low = (errors) =>
      clusteredInterval({ trials: 5, errors, clusters: 5, squaredErrors: errors }, 1)[0];
    expect([low(5), low(4)]).toEqual([expect.closeTo(0.4782, 3), expect.closeTo(0.2836, 3)]);
    const halfOfEach = { trials: 4000, errors: 2000, clusters: 5, squaredErrors: 5 * 400 ** 2 };
    expect(clusteredInterval(halfOfEach)[0]).toBeCloseTo(0.4782 / 2, 3);
  });
});
