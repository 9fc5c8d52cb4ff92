import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { allocateSamples, joinSamples } from '../../src/dsp/samples.js';
import { receive } from '../../src/index.js';
import { Experiment } from '../../src/lab/compare/experiment.js';
import { planExperiment } from '../../src/lab/compare/plan.js';
import { formatsOf } from '../../src/link/options/formats.js';
import { FrameLedger } from '../../src/link/pipeline/accounting/ledger.js';
import { FrameStatistics } from '../../src/link/pipeline/accounting/statistics.js';
import { waveformOf } from '../../src/waveforms/catalogue.js';
import { TestData } from '../../src/waveforms/test-data.js';
import { workspace } from './support.js';

const LONG = 20_000;

/** Two long frames with so many samples between them, or with an unknown number lost. */
function account(before, between, after, ...known) {
  const statistics = new FrameStatistics();
  const ledger = new FrameLedger(known[0], (outcome) => statistics.add(outcome), known[1]);
  ledger.add({ ok: true, sequence: before, startSample: 0, sampleCount: LONG });
  if (between === 'unknown') ledger.noteLostSamples(false);
  ledger.add({ ok: true, sequence: after, startSample: LONG + (Number(between) || 0), sampleCount: LONG });
  const { framesLost, transmitterRestarts, framesUnaccounted } = statistics.totals();
  return [framesLost.missed + framesLost.overflow, transmitterRestarts, framesUnaccounted];
}

it.each([
  ['a restart back to back', 40_001, 0, 0, [0, 1, 0]],
  ['a restart after a long pause', 40_001, 20_000 * LONG, 0, [0, 1, 0]],
  ['a restart whose first frames are lost', 40_001, 500 * LONG, 30, [30, 1, 0]],
  ['a restart amid uncounted samples', 40_001, 'unknown', 0, [0, 1, 0]],
  ['a restart close to the wrap', 65_500, 0, 0, [0, 1, 0]],
  ['a number repeated', 7, 0, 7, [0, 1, 0]],
  ['an outage through the wrap', 40_001, 25_634 * LONG, 100, [25_634, 0, 0]],
  ['an outage that ends on 0', 40_001, 25_534 * LONG, 0, [25_534, 0, 0]],
  ['short frames lost between long ones', 5, 10 * 1400, 16, [10, 0, 0]],
  ['the same through the wrap', 65_530, 10 * 1400, 5, [10, 0, 0]],
  ['frames lost in uncounted samples', 5, 'unknown', 900, [894, 0, 0]],
  ['a leap with room for two frames', 5, 2 * LONG, 20_006, [2, 0, 19_998]],
])('the ledger counts %s', (_, before, between, after, expected) => {
  expect(account(before, between, after)).toEqual(expected);
});

it('the ledger believes our own transmitter’s numbers, as far as it has sent', () => {
  const own = { framesBegun: () => 10 };
  expect([account(0, 0, 9, 0, own), account(0, 0, 20_000, 0, own)]).toEqual([
    [8, 0, 0],
    [0, 0, 0],
  ]);
});

const FORMAT = { code: 'siso', mod: 'qpsk', fec: '1/2' };

function recordingOf(sequences) {
  const space = workspace();
  const transmitter = waveformOf({}).createTransmitter(1);
  const frames = sequences.map((sequence) =>
    transmitter
      .transmit(formatsOf(FORMAT)[0], 'test', sequence, new TestData(1).payload(sequence, 100))
      .map((antenna) => antenna.slice()),
  );
  writeFileSync(space.path('a.cf32'), joinSamples([...frames, allocateSamples(1, 999)])[0]);
  return { ...space, input: { inputPath: space.path('a.cf32'), sampleRateHz: 20e6 } };
}

it.each([
  [[40_000, 40_001, 0, 1], { transmitterRestarts: 1, complete: true }],
  [[0, 1, 20_000, 20_001], { framesUnaccounted: 19_998, complete: false }],
])('frames %j make a file of four', async (sequences, expected) => {
  const { input, path, read } = recordingOf(sequences);
  const result = await receive({ ...input, outputPath: path('out') });
  expect(result).toMatchObject({ framesOk: 4, frameErrorRate: 0, ...expected });
  expect(read('out')).toHaveLength(400);
});

it('an experiment ends at a restart, and counts no loss for it', async () => {
  const request = { ...recordingOf([0, 1, 2, 0, 1]).input, ...FORMAT, payloadBytes: 100 };
  const purpose = { name: 'compare', spelling: 'flag', defaults: { frames: 10 } };
  const experiment = await Experiment.start(planExperiment(request, { role: 'rx' }, purpose));
  expect((await experiment.done).error.message).toMatch(/restarted/);
  expect([experiment.tally.nextIndex, experiment.tally.points[0].framesLost[0].missed]).toEqual([3, 0]);
});
