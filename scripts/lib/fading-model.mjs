// The real fading process, tally and judge around a cheap model of a frame, so that hundreds of runs take seconds.
import { JakesProcess } from '../../dist/channel/fading/jakes.js';
import { Random } from '../../dist/dsp/random.js';
import { dbFromPower, powerFromDb } from '../../dist/dsp/samples.js';
import { gaussianTail } from '../../dist/dsp/statistics.js';
import { fadesOf } from '../../dist/lab/compare/fades.js';
import { rateOf } from '../../dist/lab/compare/figures.js';
import { Tally } from '../../dist/lab/compare/tally.js';
import { summarise } from '../../dist/lab/regress/baseline.js';
import { FALSE_ALARM_RATE, judge } from '../../dist/lab/regress/judge.js';

const [RATE_HZ, FRAME_SAMPLES, PAYLOAD_BYTES] = [2e6, 2000, 30];
const FRAME_BITS = 8 * PAYLOAD_BYTES;
/** The real receiver's SNR estimates scatter by this share. */
const ESTIMATE_SCATTER = 0.16;
/** Under this no header is read. */
const LEAST_HEARD_SNR = 1;
/** Uncoded QPSK, in steps of 0.1 dB from 0 dB. */
const BIT_ERROR_RATES = Array.from({ length: 200 }, (_, step) =>
  gaussianTail(Math.sqrt(powerFromDb(step / 10))),
);

function bitErrors(random, snr) {
  const rate = BIT_ERROR_RATES[Math.round(10 * dbFromPower(snr))] ?? 0;
  let errors = -1;
  for (let bit = 0; bit <= FRAME_BITS; errors++)
    bit += 1 + Math.floor(Math.log(1 - random.uniform()) / -Math.max(1e-12, -Math.log1p(-rate)));
  return errors;
}

/** @returns {import('../../dist/link/pipeline/accounting/ledger.js').FrameOutcome<any>} */
function frame(random, index, snr) {
  if (snr < LEAST_HEARD_SNR) return { index, failure: 'missed' };
  const payloadBitErrors = bitErrors(random, snr);
  const scatter = () => Math.exp(ESTIMATE_SCATTER * Math.sqrt(12) * (random.uniform() - 0.5));
  const report = {
    sequence: index,
    startSample: index * FRAME_SAMPLES,
    sampleCount: FRAME_SAMPLES,
    snrDb: dbFromPower(snr * scatter()),
    evmPercent: 100 * Math.sqrt(scatter() / snr),
    cfoHz: 0,
    payloadBitErrors,
  };
  return { index, failure: payloadBitErrors > 0 ? 'crc' : undefined, report };
}

/**
 * Frames of 1 ms in flat Rayleigh fading, the widest case. Each code combines so many `branches`.
 * Without `dopplerHz` it is a cable. `isStated: false` hides the Doppler shift from the judge, as over the air.
 */
export function modelRun(
  seed,
  { dopplerHz = undefined, frames = 200, snrsDb = [15], branches = [1], isStated = true },
) {
  const codes = branches.length;
  const sizes = { codes, points: snrsDb.length, framesPerCode: frames, payloadBytes: PAYLOAD_BYTES };
  const tally = new Tally({ ...sizes, outageSnrDb: 5, slackSamples: 16 });
  const random = new Random(seed, 'frames');
  const paths = Array.from(
    { length: Math.max(...branches) },
    (_, path) => new JakesProcess(new Random(seed, `path ${path}`)),
  );
  for (let index = 0; index < tally.totalFrames; index++) {
    for (const path of paths) {
      if (dopplerHz) path.advance((dopplerHz * FRAME_SAMPLES) / RATE_HZ);
      else if (dopplerHz === 0 && index % codes === 0) [path.re, path.im] = rayleigh(random);
    }
    const used = paths.slice(0, branches[index % codes]);
    const power = used.reduce((sum, { re, im }) => sum + re * re + im * im, 0) / used.length;
    const meanSnr = powerFromDb(snrsDb[Math.floor(index / tally.framesPerPoint)]);
    tally.add(frame(random, index, meanSnr * (dopplerHz === undefined ? 1 : power)));
  }
  const known = isStated ? { addedDopplerHz: dopplerHz, pathDopplerHz: 0 } : {};
  const fades = tally.points.map((point) => fadesOf(point, [codes - 1], known, RATE_HZ));
  return { points: tally.points, fades };
}

/** Only the power counts, so the phase is left out. */
const rayleigh = (random) => [Math.sqrt(-Math.log(1 - random.uniform())), 0];

/** The judge's verdicts on runs that have lost `lossDb`, each against a baseline of its own. */
export function countVerdicts(seeds, scenario, lossDb = 0) {
  const summary = (seed, snrDb) => {
    const { points, fades } = modelRun(seed, { ...scenario, snrsDb: [snrDb] });
    return summarise(points[0], 0, fades[0]);
  };
  const counts = { failed: 0, unjudged: 0 };
  for (let seed = 0; seed < seeds; seed++) {
    const checks = judge(summary(seed, 15 - lossDb), summary(1000 + seed, 15), FALSE_ALARM_RATE, 0.3);
    if (checks.some(({ passed }) => !passed)) counts.failed++;
    else if (checks.some(({ skipped }) => skipped)) counts.unjudged++;
  }
  return counts;
}

/** One branch's long-run rates, by the integral over its exponential power. */
export function trueRates(snrDb) {
  const [steps, rates] = [20_000, { ber: 0, fer: 0 }];
  for (let step = 0.5; step < steps; step++) {
    const snr = -powerFromDb(snrDb) * Math.log(step / steps);
    const ber = snr < LEAST_HEARD_SNR ? 0.5 : (BIT_ERROR_RATES[Math.round(10 * dbFromPower(snr))] ?? 0);
    rates.ber += ber / steps;
    rates.fer += (1 - (1 - ber) ** FRAME_BITS) / steps;
  }
  return rates;
}

/** How many of compare's intervals hold those rates. */
export function countCovered(seeds, scenario, snrDb = 15) {
  const [truth, counts] = [trueRates(snrDb), { ber: 0, fer: 0 }];
  for (let seed = 0; seed < seeds; seed++) {
    const { points, fades } = modelRun(seed, { ...scenario, snrsDb: [snrDb] });
    const ber = rateOf(points[0].blocks, 0, 'bitErrors', 'bits', FRAME_BITS / 2, fades[0]);
    const fer = rateOf(points[0].blocks, 0, 'lost', 'frames', 1, fades[0]);
    counts.ber += Number(ber.low <= truth.ber && truth.ber <= ber.high);
    counts.fer += Number(fer.low <= truth.fer && truth.fer <= fer.high);
  }
  return counts;
}
