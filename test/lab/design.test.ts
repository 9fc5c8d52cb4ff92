import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { logErrorRate } from '../../src/lab/design/exact-errors.js';
import { listDifferences, logUnionBound } from '../../src/lab/design/union-bound.js';
import { closedFormOf } from '../../src/lab/sim/theory/closed-form.js';
import { runIdealBatch } from '../../src/lab/sim/batches/ideal-batch.js';
import { findCode } from '../../src/stbc/catalogue/catalogue.js';
import { schemeFor } from '../../src/stbc/scheme.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';

const simulated = (name, mod, ebn0Db, codewords) => {
  const counts = runIdealBatch(
    { rxAntennas: 1, channel: { profile: 'flat' } },
    { code: findCode(name), mod, ebn0Db },
    '1',
    codewords,
  );
  return counts.bitErrors / counts.bits;
};

describe('the search’s losses', () => {
  /** At unit power with 16-QAM, whose levels ±1 and ±3 hold ten times the energy. */
  const problem = (name, snr) => {
    const { slots, txAntennas, dispersion } = findCode(name);
    const shape = { slots, antennas: txAntennas, groups: schemeFor(findCode(name), '16qam').groups };
    return {
      values: Float64Array.from(dispersion.flat(3)),
      model: { shape, levels: 4, noisePower: 10 / snr },
    };
  };
  const errorRate = ({ values, model }) =>
    Math.exp(logErrorRate(values, model, 30_000, new Random(1), new Float64Array(values.length)));

  it('give the closed form and the simulator’s error rate', () => {
    for (const [name, snr] of [
      ['alamouti', 100],
      ['alamouti', 1e5],
      ['g4', 100],
    ])
      expect(
        errorRate(problem(name, snr)) / closedFormOf(schemeFor(findCode(name), '16qam'), 1, true)(snr),
      ).toBeCloseTo(1, 1);
    expect(errorRate(problem('abbasi', 40)) / simulated('abbasi', '16qam', 10, 50_000)).toBeCloseTo(1, 1);
  });

  it('have the slopes that finite differences give', () => {
    const { values, model } = problem('abbasi', 100);
    const random = new Random(2);
    const direction = values.map(() => 1e-7 * random.gaussian());
    const losses = [
      [
        (point, slope) =>
          logUnionBound(point, model.shape, listDifferences(model.shape.groups, 4), 0.3, slope),
        direction,
      ],
      // Stretching each matrix keeps the span in which the noise is drawn.
      [
        (point, slope) => logErrorRate(point, model, 300, new Random(1), slope),
        values.map((value) => 1e-7 * value),
      ],
    ];
    for (const [loss, step] of losses) {
      const slope = new Float64Array(values.length);
      const rise =
        loss(
          values.map((value, i) => value + step[i]),
          slope,
        ) - loss(values, slope);
      expect(rise / slope.reduce((sum, part, i) => sum + part * step[i], 0)).toBeCloseTo(1, 3);
    }
  });
});

describe('design', () => {
  const design = async (args, cwd) => (await trislot(`design ${args} --json`, { cwd })).json();

  it('finds Abbasi’s stretch', async () => {
    const { parameters, minDeterminant } = await design('--code abbasi');
    // The paper prints 0.8245 and 7.39. Trying every difference shows the peak at 0.8254, where 16a⁴ is 7.427.
    expect(minDeterminant).toBeCloseTo(7.427, 2);
    for (const stretch of [parameters.a, parameters.b]) expect(stretch).toBeCloseTo(0.8254, 3);
  });

  it('finds Lei’s best phases', async () => {
    const { minDeterminant } = await design('--code lei:theta1=0:theta3=0 --starts 5');
    expect(minDeterminant).toBeCloseTo(10.83, 1);
  });

  it('finds a rotation as good as Liu’s', SLOW, async () => {
    expect((await design('--code liu-4g')).diversityProduct).toBeGreaterThanOrEqual(0.21945);
  });

  it('finds Alamouti’s code from nothing, and writes a file that reads back', async () => {
    const cwd = scratchFolder();
    await design('--slots 2 --groups 1,1,1,1 --starts 3 --out found.yaml', cwd);
    const analysis = (await trislot('codes found.yaml --json', { cwd })).json();
    expect([analysis.groups.length, analysis.minDeterminant]).toEqual([4, expect.closeTo(16, 0)]);
  });
});

describeNative('the trislot code', () => {
  it.each([
    ['qpsk', 24.1, 0.77, 0.15, 4e7],
    ['16qam', 22.9, 0.87, 0.08, 6e6],
    ['64qam', 21.6, 0.67, 0.08, 1e6],
  ])(
    'errs less than abbasi with %s at %d dB on the README’s %d dB less, to within %d',
    SLOW,
    (mod, ebn0Db, gainDb, noiseDb, codewords) => {
      expect(simulated('trislot', mod, ebn0Db - gainDb + noiseDb, codewords)).toBeLessThan(
        simulated('abbasi', mod, ebn0Db, codewords),
      );
    },
  );
});
