// Holds the LDPC link to its targets through the whole receiver, and exits with 1 if it misses one.
// Usage: node scripts/ldpc.mjs                        the sensitivity
//        node scripts/ldpc.mjs floor [FRAMES] [SEED]  the error floor; a million frames by default
import { Random } from '../dist/dsp/random.js';
import { Channel, Receiver, Transmitter } from '../dist/index.js';
import { isBrief } from './lib/brief.mjs';
import { limitOf, measureDistance, thresholdNear } from './lib/distance.mjs';
import { FIXED_GAINS, LDPC_FORMAT, LDPC_THRESHOLD_DB } from './lib/ldpc-link.mjs';
import { frameErrorRates, trials } from './lib/sensitivity.mjs';

const PAYLOAD_BYTES = 1500;
const PROGRESS_INTERVAL_MS = 10_000;

function check(what, value, most, unit, canMiss = !isBrief) {
  const isMet = value <= most;
  const shown = unit === 'frames' ? value : value.toFixed(2);
  console.log(`${isMet ? 'pass' : 'MISS'}  ${what}: ${shown} ${unit}, at most ${most}`);
  if (!isMet && canMiss) process.exitCode = 1;
}

/** The 90th percentile of the lowest SNR at which each frame gets through. */
function tenPercentDb(options, frames, guessDb) {
  const thresholdsDb = [];
  for (const { whole } of trials({ ...options, frames: isBrief ? 2 : frames }))
    thresholdsDb.push(thresholdNear(whole, thresholdsDb.at(-1) ?? guessDb, 0.12));
  return thresholdsDb.sort((a, b) => a - b)[Math.floor(0.9 * thresholdsDb.length)];
}

function checkFading() {
  const options = { ...LDPC_FORMAT, profile: 'flat' };
  const limit = limitOf(options);
  const [ours, alamouti] = ['trislot', 'alamouti'].map((code) =>
    measureDistance({ ...options, code }, limit, 0.025),
  );
  console.log(
    `The outage limit is ${limit.limitDb.toFixed(2)} dB; ours is known to ±${ours.withinDb.toFixed(2)} dB.`,
  );
  check('flat Rayleigh fading, 5 % lost', ours.snrDb, 14.4, 'dB');
  check('behind alamouti there', ours.snrDb - alamouti.snrDb, 0.3, 'dB');
}

function checkFixedGains() {
  const neededDb = FIXED_GAINS.map(({ name, gains }) => {
    const snrDb = tenPercentDb({ ...LDPC_FORMAT, gains }, 100, LDPC_THRESHOLD_DB);
    check(`gains ${name}, 10 % lost`, snrDb, 7.1, 'dB');
    return snrDb;
  });
  check('their spread', Math.max(...neededDb) - Math.min(...neededDb), 0.2, 'dB');
  const offDb = Math.abs(neededDb[0] - LDPC_THRESHOLD_DB);
  check(
    `the first from the ${LDPC_THRESHOLD_DB} dB that the benchmark and the floor assume`,
    offDb,
    0.1,
    'dB',
  );
}

/** The header holds if it causes no more than a tenth of the losses. */
function checkHeader() {
  const [equal, opposite, , single] = FIXED_GAINS;
  for (const { name, gains } of [equal, opposite, single]) {
    const options = { ...LDPC_FORMAT, mod: 'bpsk', gains };
    const snrDb = tenPercentDb(options, 40, -1.5);
    const [lost] = frameErrorRates({ ...options, frames: isBrief ? 2 : 400 }, [['header', snrDb]]);
    check(`gains ${name}, headers missed where BPSK loses 10 % (${snrDb.toFixed(2)} dB)`, 100 * lost, 1, '%');
  }
}

/** One unbroken stream for each of the fixed gains. A frame counts only if its bytes are those that were sent. */
function checkFloor(frames, seed) {
  const snrDb = LDPC_THRESHOLD_DB + 3;
  const totals = { sent: 0, right: 0, wrong: 0, mostPasses: 0 };
  let shownMs = performance.now();
  for (const [place, { name, gains }] of FIXED_GAINS.entries()) {
    const [transmitter, receiver] = [new Transmitter(LDPC_FORMAT), new Receiver()];
    const streamSeed = FIXED_GAINS.length * seed + place;
    const channel = new Channel({ txAntennas: 2, gains, snrDb, cfoHz: 3e3, seed: streamSeed });
    const random = new Random(streamSeed, 'payloads');
    const awaited = new Map();
    const settle = (reports) => {
      for (const { sequence, payload, passes = 0 } of reports.filter(({ ok }) => ok)) {
        const isRight = awaited.has(sequence) && Buffer.compare(payload, awaited.get(sequence)) === 0;
        totals[isRight ? 'right' : 'wrong']++;
        totals.mostPasses = Math.max(totals.mostPasses, passes);
        if (isRight) awaited.delete(sequence);
      }
    };
    for (let frame = 0; frame * FIXED_GAINS.length + place < frames; frame++) {
      const payload = random.bytes(PAYLOAD_BYTES);
      awaited.set(frame % 2 ** 16, payload);
      totals.sent++;
      settle(receiver.push(channel.process(transmitter.send(payload))));
      if (performance.now() < shownMs + PROGRESS_INTERVAL_MS) continue;
      shownMs = performance.now();
      console.error(
        `${totals.sent} of ${frames} sent, ${totals.right} right, ${totals.wrong} wrong; gains ${name}`,
      );
    }
    settle([...receiver.push(channel.flush()), ...receiver.flush()]);
  }
  console.log(
    `${totals.sent} frames at ${snrDb.toFixed(1)} dB, seed ${seed}; at most ${totals.mostPasses} pass(es).`,
  );
  check('lost', totals.sent - totals.right, 0, 'frames', true);
  check('wrongly accepted', totals.wrong, 0, 'frames', true);
}

const [mode, ...numbers] = process.argv.slice(2);
const [frames = 1e6, seed = 1] = numbers.map(Number);
if (mode === undefined) {
  checkFading();
  checkFixedGains();
  checkHeader();
} else if (
  mode === 'floor' &&
  numbers.length <= 2 &&
  [frames - 1, seed].every((n) => Number.isInteger(n) && n >= 0)
) {
  checkFloor(frames, seed);
} else {
  console.error('usage: node scripts/ldpc.mjs [floor [FRAMES] [SEED]]');
  process.exitCode = 2;
}
