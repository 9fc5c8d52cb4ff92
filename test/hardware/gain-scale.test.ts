import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GainScale } from '../../src/radio/hardware/gain/gain-scale.js';

const single = (minimum, maximum, step) => ({
  minimum: Math.fround(1e3 * minimum * Math.fround(1e-3)),
  maximum: Math.fround(1e3 * maximum * Math.fround(1e-3)),
  step,
});
const quarters = (min, max) => fc.integer({ min: 4 * min, max: 4 * max }).map((count) => count / 4);

describe('the gains that a driver is asked for', () => {
  it('begin at -23 dB on a bladeRF, whose driver would round -23.75 to -24', () => {
    const scale = new GainScale('tx', single(-23.75, 66, 0.25), 1);
    expect(scale.rangeDb).toEqual({ minimum: -23, maximum: 66, step: 1 });
    expect([-23.75, -23, 20.9, 66, 66.1].map((gainDb) => scale.settingFor(gainDb))).toEqual([
      undefined,
      -23,
      20,
      66,
      undefined,
    ]);
    expect([-24, -23, -22, 56].map((readDb) => scale.isSafe(readDb, -23))).toEqual([
      false,
      true,
      false,
      false,
    ]);
  });

  it('keep the whole range of a B210', () => {
    expect(new GainScale('tx', single(0, 89.75, 0.25), 0.25).settingFor(89.75)).toBe(89.75);
  });

  it("stay in range however the driver rounds, and a transmitter's never exceed the request", () => {
    const roundings = fc.constantFrom(Math.round, Math.floor, Math.ceil, Math.trunc);
    const steps = fc.constantFrom(undefined, 1);
    fc.assert(
      fc.property(
        quarters(-30, 0),
        quarters(2, 90),
        quarters(-30, 90),
        roundings,
        steps,
        fc.constantFrom('tx', 'rx'),
        (least, most, askedDb, round, stepDb, direction) => {
          const scale = new GainScale(direction, single(least, most, 0.25), stepDb);
          const settingDb = scale.settingFor(askedDb);
          if (settingDb === undefined)
            return void expect(askedDb < Math.ceil(least) || askedDb > most).toBe(true);
          expect(round(settingDb)).toBeGreaterThanOrEqual(least);
          expect(round(settingDb)).toBeLessThanOrEqual(most);
          if (direction === 'tx') expect(settingDb).toBeLessThanOrEqual(askedDb);
        },
      ),
      { numRuns: 1000 },
    );
  });
});
