import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ChannelEmulator } from '../../src/channel/emulator.js';
import { allocateSamples } from '../../src/dsp/samples.js';
import { CapacityDraws } from '../../src/lab/sim/theory/capacity.js';
import { describeLimits, limitsOf } from '../../src/lab/sim/theory/limits.js';
import { planOf } from '../../src/lab/sim/options.js';
import { drawnOutage, outageOf, ratedLinkOf } from '../../src/lab/sim/theory/outage.js';
import { ferPlot } from '../../src/lab/sim/outputs.js';
import { pointsOf, zeroCounts } from '../../src/lab/sim/plan.js';
import { resultsOf, withLimits } from '../../src/lab/sim/results.js';
import { storedPlanOf } from '../../src/lab/sim/stored-plan.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeNative } from '../support/kernels.js';

const plan = (options) => planOf({ code: 'trislot', mods: ['16qam'], fec: '1/2', ebn0Db: [10], ...options });
function link(options) {
  const made = plan(options);
  return ratedLinkOf(made, made.chain, pointsOf(made)[0]);
}
const db = (power) => 10 * Math.log10(power);

describeNative('the outage limit', () => {
  it('has the closed forms of flat Rayleigh fading', () => {
    expect(outageOf(link()).snrDbAt(0.05)).toBeCloseTo(12.275, 2);
    expect(outageOf(link({ code: 'siso' })).probabilityAt(20)).toBeCloseTo(1 - Math.exp(-0.03), 9);
  });

  it('draws what the closed form gives, and says nothing of what is too rare', () => {
    const drawn = drawnOutage(link(), 8000);
    expect(Math.abs(drawn.snrDbAt(0.05) - 12.275)).toBeLessThan(0.3);
    expect([drawn.probabilityAt(40), drawn.snrDbAt(1e-4)]).toEqual([null, null]);
    // Antennas that are wholly correlated are one.
    const asOne = drawnOutage(link({ channel: { txCorrelation: 1 } }), 8000);
    expect(asOne.probabilityAt(10)).toBeCloseTo(1 - Math.exp(-0.3), 1.5);
  });

  it.each([{ ricianKDb: 0 }, { txCorrelation: 0.5 }, { dopplerHz: 10 }, { deadAntennas: [1] }])(
    'does not take %j for plain Rayleigh fading',
    (channel) => expect(outageOf(link({ code: 'siso', channel })).method).toBe('draws'),
  );

  it.each([
    [{}, 1, 3],
    [{ deadAntennas: [2] }, 1, 6],
    [{}, 2, 1.5],
    // Two orthogonal modes of gain 2: 2·log2(1 + SNR) = 2.
    [
      {
        gains: [
          [1, 0],
          [0, 1],
          [0, 1],
          [1, 0],
        ],
      },
      2,
      1,
    ],
  ])('is Shannon’s on the fixed channel %j with %d antennas', (channel, rxAntennas, snr) => {
    const outage = outageOf(link({ channel: { profile: 'awgn', ...channel }, rxAntennas }));
    expect(outage.snrDbAt(0.5)).toBeCloseTo(db(snr), 4);
    expect([-0.01, 0.01].map((step) => outage.probabilityAt(db(snr) + step))).toEqual([1, 0]);
  });

  it('finds the capacity that tones through the emulator show, in selective, moving, correlated fading', () => {
    const channel = {
      profile: 'epa',
      dopplerHz: 1500,
      ricianKDb: -3,
      txCorrelation: 0.6,
      rxCorrelation: 0.3,
    };
    const rated = link({ channel, rxAntennas: 2, payloadBytes: 500, seed: 4 });
    const { setup, grid, payloadStart, payloadEnd } = rated;
    const x = 10 ** (new CapacityDraws(rated).nextOutageSnrDb(2) / 10) / 2;
    const bits = [...grid.subcarriers].flatMap((subcarrier) => {
      const tone = (_, i) => Math.cos((2 * Math.PI * subcarrier * (i >> 1)) / 64 - (Math.PI / 2) * (i & 1));
      const [first, second] = [0, 1].map((tx) => {
        const samples = allocateSamples(2, payloadEnd + 100);
        samples[tx] = samples[tx].map(tone);
        return new ChannelEmulator(setup, channel).process(samples);
      });
      return Array.from({ length: 40 }, (_, step) => {
        const at = 2 * Math.round(payloadStart + ((step + 0.5) * (payloadEnd - payloadStart)) / 40);
        const [a, b, c, d] = [...first, ...second].map((heard) => [heard[at], heard[at + 1]]);
        const trace = Math.hypot(...a, ...b, ...c, ...d) ** 2;
        const re = a[0] * d[0] - a[1] * d[1] - b[0] * c[0] + b[1] * c[1];
        const im = a[0] * d[1] + a[1] * d[0] - b[0] * c[1] - b[1] * c[0];
        return Math.log2(1 + x * trace + x * x * (re * re + im * im));
      });
    });
    expect(bits.reduce((sum, value) => sum + value) / bits.length).toBeCloseTo(2, 1.5);
  });

  it('refuses or names what it cannot do', () => {
    expect(() => limitsOf(plan({ fec: 'none' }))).toThrow(/one codeword/);
    const restless = { channel: { profile: 'etu', dopplerHz: 2e4 }, payloadBytes: 60000 };
    expect(() => limitsOf(plan(restless))).toThrow(/too long/);
    expect(describeLimits(limitsOf(plan({ channel: { clipDb: 6 } }))).at(-1)).toMatch(/leaves out.*clipDb/);
    const { settings } = resultsOf(plan({ code: 'abbasi:a=0.7' }), new Map());
    expect(() => storedPlanOf(settings)).toThrow(/needs the code/);
  });

  it('is drawn once for codes that share it, against Eb/N0', () => {
    const made = plan({ code: ['siso', 'alamouti', 'trislot'] });
    const results = withLimits(resultsOf(made, new Map([[0, zeroCounts()]])), limitsOf(made));
    const limits = ferPlot(results).series.slice(3);
    expect(limits.map(({ detail }) => detail)).toEqual(['1 Tx, 2 bit/use', '2 Tx, 2 bit/use']);
    expect(limits[1].points.find(({ y }) => y === 0.05).x).toBeCloseTo(12.275 - db(2), 2);
  });

  it('can be added to stored results, which then keep it', async () => {
    const cwd = scratchFolder();
    const sweep = 'sim --mod 16qam --fec 1/2 --payload 50 --ebn0 3,6 --max-bits 8000 --threads 1';
    const expected = [3, 6].map((ebn0Db) => 3 / 10 ** (ebn0Db / 10)).map((x) => 1 - Math.exp(-x) * (1 + x));
    const expectLimits = ({ points }) =>
      expect(points.map(({ outage }) => outage)).toEqual(expected.map((value) => expect.closeTo(value, 9)));
    await trislot(`${sweep} --out a.json`, { cwd });
    expectLimits(
      (await trislot('sim --merge a.json --outage --json --out b.json --svg b.svg', { cwd })).json(),
    );
    expect(readFileSync(join(cwd, 'b.svg'), 'utf8')).toMatch(/outage limit[^]*Frame error rate/);
    expectLimits((await trislot(`${sweep} --out b.json --json`, { cwd })).json());
    const { stdout } = await trislot('sim --merge a.json b.json --csv c.csv', { cwd });
    expect(stdout).toContain(expected[1].toExponential(2));
    expect(readFileSync(join(cwd, 'c.csv'), 'utf8')).toMatch(/,outage\n.*,0\.44\d+\n/);
  });
});
