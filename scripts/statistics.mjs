// Usage: node scripts/statistics.mjs [SEEDS] [judge|curves|sim|chain]. False alarms of regress, and the coverage of
// compare's and sim's 95 % intervals.
import { Experiment } from '../dist/lab/compare/experiment.js';
import { CurveFitter } from '../dist/lab/compare/figures.js';
import { planExperiment } from '../dist/lab/compare/plan.js';
import { resultsOf } from '../dist/lab/compare/results.js';
import { summarise } from '../dist/lab/regress/baseline.js';
import { FALSE_ALARM_RATE, judge } from '../dist/lab/regress/judge.js';
import { runChainBatch } from '../dist/lab/sim/batches/chain-batch.js';
import { runIdealBatch } from '../dist/lab/sim/batches/ideal-batch.js';
import { COUNT_KEYS, framesInBatch, isFinished, pointsOf, zeroCounts } from '../dist/lab/sim/plan.js';
import { resultsOf as simResultsOf } from '../dist/lab/sim/results.js';
import { findCode } from '../dist/stbc/catalogue/catalogue.js';
import { isBrief } from './lib/brief.mjs';
import { countCovered, countVerdicts, modelRun } from './lib/fading-model.mjs';

const seeds = Number(process.argv[2] ?? 100);
const upTo = (count) => [...Array(count).keys()];
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const holds = (truth) => (interval) => interval.low <= truth && truth <= interval.high;

function measureJudge() {
  row(
    'Doppler',
    'Frames',
    'Stated',
    'False alarms',
    'Not judged',
    '1 dB caught',
    '3 dB',
    'BER held',
    'FER held',
  );
  const scenarios = [
    [undefined, 100],
    [0, 200],
    [0.5, 200],
    [1.5, 200],
    [5, 200],
    [5, 2000],
    [5, 2600],
    [50, 1000],
    [500, 1000],
  ];
  for (const isStated of [true, false]) {
    for (const [dopplerHz, frames] of scenarios) {
      const scenario = { dopplerHz, frames, isStated };
      const { failed, unjudged } = countVerdicts(seeds, scenario);
      const caught = [1, 3].map((lossDb) => countVerdicts(seeds, scenario, lossDb).failed);
      const held = dopplerHz === undefined ? ['', ''] : Object.values(countCovered(seeds, scenario));
      row(dopplerHz ?? 'cable', frames, isStated ? 'yes' : 'no', failed, unjudged, ...caught, ...held);
    }
  }
}

/** The truth is what one very long run gives. */
function measureCurves() {
  const fit = (seed, dopplerHz, frames) => {
    const { points, fades } = modelRun(seed, { dopplerHz, frames, snrsDb: [10, 15, 20], branches: [1, 2] });
    const fitter = new CurveFitter(points, [1], fades);
    return [fitter.gainDb(1, { metric: 'ber', rate: 0.01 }), fitter.diversityOrder(0, 'ber')];
  };
  const truths = fit('truth', 0, isBrief ? 3000 : 300_000);
  row('Doppler', 'Gain held', 'Order held');
  for (const dopplerHz of [0, 5, 50]) {
    const fits = upTo(seeds).map((seed) => fit(seed, dopplerHz, 1500));
    const cells = truths.map((truth, which) => {
      const given = fits.map((findings) => findings[which]).filter(({ value }) => value !== null);
      return `${given.filter(holds(truth.value)).length} of ${given.length}`;
    });
    row(dopplerHz, ...cells);
  }
}

/** With sim's own stopping rule. The truth is the closed form, or through the chain the mean of all seeds. */
function measureSim() {
  const chain = { numerology: 'ofdm64', sampleRateHz: 2e6, fec: 'none', payloadBytes: 30 };
  row('sim', 'Eb/N0', 'BER held');
  for (const [name, ebn0Db, settings] of /** @type {[string, number, object][]} */ ([
    ['siso', 20, {}],
    ['alamouti', 15, {}],
    ['siso', 15, { chain, channel: { profile: 'flat', dopplerHz: 5 } }],
  ])) {
    /** @type {import('../dist/lab/sim/plan.js').SimPlan} */
    const plan = {
      codes: [findCode(name)],
      mods: ['qpsk'],
      ebn0Db: [ebn0Db],
      rxAntennas: 1,
      channel: { profile: 'flat' },
      minErrors: 100,
      maxBits: 1e7,
      seed: 1,
      ...settings,
    };
    const [point] = pointsOf(plan);
    const results = upTo(seeds).map((seed) => {
      const sum = zeroCounts();
      while (!isFinished(plan, sum)) {
        const [key, frames] = [`${seed} ${sum.batches}`, framesInBatch(plan, point, sum.batches)];
        const more = plan.chain
          ? runChainBatch(plan, plan.chain, point, key, frames)
          : runIdealBatch(plan, point, key, frames);
        for (const count of COUNT_KEYS) sum[count] += more[count];
      }
      return simResultsOf(plan, new Map([[0, sum]])).points[0];
    });
    const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
    const truth = results[0].berClosedForm ?? total('bitErrors') / total('bits');
    const intervals = results.map(({ berLow, berHigh }) => ({ low: berLow, high: berHigh }));
    row(
      `${name}, ${plan.chain ? 'whole chain at 5 Hz' : 'ideal'}`,
      ebn0Db,
      intervals.filter(holds(truth)).length,
    );
  }
}

/** The real transmitter, emulator and receiver, for a tenth of the seeds; every run is judged against every other. */
async function measureChain() {
  row('Whole chain, EPA', 'Pairs', 'False alarms', 'Not judged');
  for (const [dopplerHz, sampleRateHz] of isBrief
    ? [[5, 20e6]]
    : [
        [5, 20e6],
        [100, 2e6],
      ]) {
    const summaries = [];
    for (const seed of upTo(Math.ceil(seeds / 10) + 1)) {
      const plan = planExperiment(
        { seed, sampleRateHz, payloadBytes: 100, threads: 1, channel: { profile: 'epa', dopplerHz } },
        { snrsDb: [20] },
        { name: 'statistics', spelling: 'key', defaults: { frames: 200 } },
      );
      const experiment = await Experiment.start(plan);
      await experiment.done;
      const [{ fades }] = resultsOf(experiment, { metric: 'fer', rate: 0.03 }).points;
      summaries.push(summarise(experiment.tally.points[0], 0, fades));
    }
    const verdicts = summaries.flatMap((now) =>
      summaries.filter((before) => before !== now).map((before) => judge(now, before, FALSE_ALARM_RATE, 0.3)),
    );
    const count = (test) => verdicts.filter((checks) => checks.some(test)).length;
    row(
      `${dopplerHz} Hz at ${sampleRateHz / 1e6} MS/s`,
      verdicts.length,
      count(({ passed }) => !passed),
      count(({ skipped }) => skipped),
    );
  }
}

console.log(`Of ${seeds} seeds.`);
const parts = { judge: measureJudge, curves: measureCurves, sim: measureSim, chain: measureChain };
for (const name of process.argv[3] ? [process.argv[3]] : Object.keys(parts)) {
  console.log();
  await parts[name]();
}
