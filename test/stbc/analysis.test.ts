/** @module-tag slow */
// Expected values are the papers', or where their print is wrong, those of an independent model.
import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { analyseCode } from '../../src/stbc/analysis/analysis.js';
import { CODE_NAMES, DEFAULT_CODE, findCode } from '../../src/stbc/catalogue/catalogue.js';

const analyse = (name, modulation = 'qpsk') => analyseCode(findCode(name), modulation);
const sizes = ({ groups }) => groups.map((group) => group.length).sort();
const QAMS = ['qpsk', '16qam', '64qam'];

describe('two-antenna codes', () => {
  it.each([
    ['alamouti', [1, 1, 1, 1], [16, 16, 16], 8, [1]],
    ['hybrid', [1, 1, 1, 1, 1, 1], [0, 0, 0], 8, [1]],
    ['lei', [2, 4], [7.889, 0.123, 0.123], 8, [2.628]],
    ['lei-opt', [2, 4], [10.771, 10.67, 10.667], 8, [2.546]],
    ['abbasi', [3, 3], [7.394, 7.394, 7.394], 5.438, [1.987, 3.576, 4.636]],
    ['ahmadi', [3, 3], [5.832, 5.832, 5.832], 4.851, [1.98]],
    ['ren', [1, 1, 2, 2], [6.576, 6.387, 6.387], 8, [1.894]],
  ])('%s', (name, groups, determinants, trace, paprs) => {
    QAMS.forEach((modulation, i) => {
      const analysis = analyse(name, modulation);
      expect(sizes(analysis)).toEqual(groups);
      expect(analysis.minDeterminant).toBeCloseTo(determinants[i], 2);
      expect(analysis.minTrace).toBeCloseTo(trace, 2);
      expect(analysis.diversityOrder).toBe(determinants[i] > 0 ? 2 : 1);
      if (paprs[i]) expect(analysis.papr).toBeCloseTo(paprs[i], 2);
    });
  });

  it('gives the Golden code a determinant that does not vanish, and multiplexing none', () => {
    // Belfiore, Rekaya and Viterbo: 1/5 at a distance of 1, so 16/5 at 2.
    for (const modulation of ['qpsk', '16qam'])
      expect(analyse('golden', modulation).minDeterminant).toBeCloseTo(16 / 5, 6);
    expect(analyse('multiplexing')).toMatchObject({ rate: 2, diversityOrder: 1 });
    expect(analyse('siso')).toMatchObject({ groups: [[0], [1]], papr: expect.closeTo(1, 9) });
  });

  it('keeps Lei’s groups, conditions and equal slots for any angles', () => {
    const analysis = analyse('lei:theta1=17:theta3=-64:phi12=31:phi13=5');
    expect(sizes(analysis)).toEqual([2, 4]);
    expect(analysis.conditions).toMatchObject({ leiDecoupling: true, leiEqualPower: true });
    expect(analyse('abbasi').conditions.leiDecoupling).toBeNull();
  });

  it('ties a symbol’s two parts together for 8-PSK', () => {
    expect(sizes(analyse('alamouti', '8psk'))).toEqual([2, 2]);
    expect(sizes(analyse('abbasi', '8psk'))).toEqual([6]);
  });
});

describe('codes for four antennas and more', () => {
  it.each([
    // Name, rate, group size and count, diversity product, PAPR, share of zeros.
    ['tjc', 0.75, 1, 6, 0.4082, 1.333, 0],
    ['gs', 0.75, 1, 6, 0.4082, 1.333, 0.25],
    ['g4', 0.75, 1, 6, 0.4082, 2.276, 0],
    ['th', 0.5, 1, 8, 0.3536, 2, 0.5],
    ['g8', 0.5, 1, 8, 0.3536, 1, 0],
    ['jafarkhani', 1, 2, 4, 0, 1, 0],
    ['diagonal4', 1, 1, 8, 0, 2, 0.5],
    ['ciod4', 1, 2, 4, 0.3344, 3.789, 0.5],
    ['jacket4', 1, 1, 8, 0, 2, 0.25],
    ['jacket4-dft', 1, 1, 8, 0],
    ['jacket4-ciod', 1, 2, 4, 0.3344, 3.789, 0.0625],
    ['jacket8', 0.75, 2, 6, 0.273],
    ['jacket24', 1, 2, 24, 0],
    ['sharma', 1, 8, 2, 0.2187],
    ['liu-4g', 1, 4, 4, 0.2195, 2.365, 0],
    ['liu-2g', 1, 8, 2, 0.25, 1.707, 0],
    ['liu-2g:angles=printed', 1, 8, 2, 0.2016],
  ])('%s', (name, rate, size, count, product, ...powers) => {
    const analysis = analyse(name);
    expect([analysis.rate, sizes(analysis)]).toEqual([rate, Array(count).fill(size)]);
    expect(Math.abs(analysis.diversityProduct - product)).toBeLessThan(1e-4);
    if (powers.length === 0) return;
    expect(analysis.papr).toBeCloseTo(powers[0], 2);
    expect(analysis.zeroShare).toBeCloseTo(powers[1], 9);
  });

  it('gives the other figures of Yuen and Song', () => {
    expect(analyse('g4').meanToMinPower).toBeCloseTo(2.561, 2);
    expect(analyse('jacket24').diversityOrder).toBe(4);
    for (const name of ['g4', 'g8', 'gs']) expect(analyse(name).conditions.amicableDesign).toBe(true);
    expect(analyse('tjc').conditions).toMatchObject({ orthogonalDesign: true, unitEntries: false });
    expect(analyse('jafarkhani').conditions).toMatchObject({
      orthogonalDesign: false,
      amicableDesign: false,
    });
  });

  it('builds Jacket codes from any Kronecker product', () => {
    expect(analyse('jacket4:matrix=h2xc6')).toMatchObject({ txAntennas: 12, diversityOrder: 2, rate: 1 });
    expect(() => findCode('jacket4:matrix=d3')).toThrow(/3/);
  });
});

describe('the trislot code', () => {
  it.each(QAMS)('has groups 3,3, full diversity and even power with %s', (modulation) => {
    const analysis = analyse('trislot', modulation);
    expect([DEFAULT_CODE, sizes(analysis), analysis.diversityOrder]).toEqual(['trislot', [3, 3], 2]);
    for (const powers of [analysis.antennaPowers, analysis.slotPowers])
      expect(Math.max(...powers) / Math.min(...powers)).toBeLessThan(1.02);
  });
});

it('never changes a code that has an id, since recordings depend on it', () => {
  const codes = CODE_NAMES.map(findCode).map(({ id, dispersion, variants }) => [id, dispersion, variants]);
  const text = JSON.stringify(codes, (_, value) =>
    typeof value === 'number' ? Math.floor(1e5 * value + 0.4637) : value,
  );
  expect(createHash('sha256').update(text).digest('hex').slice(0, 16)).toBe('5df9675c818be93e');
});
