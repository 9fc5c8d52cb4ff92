// Measures our side on the kernels that TRISLOT_KERNELS picks, and prints JSON: amounts per CPU-second.
// The argument is JSON too: by the key of each row to measure, its peer or null.
import assert from 'node:assert/strict';
import { Session } from 'node:inspector/promises';
import { Downconverter } from '../../dist/conditioning/converters.js';
import { kernelSelection } from '../../dist/dsp/kernels.js';
import { GaussianNoise } from '../../dist/dsp/noise.js';
import { planeStride } from '../../dist/dsp/planes.js';
import { Random } from '../../dist/dsp/random.js';
import { joinSamples, sampleCount } from '../../dist/dsp/samples.js';
import { encodeConvolutional } from '../../dist/fec/convolutional/encoder.js';
import { decodeViterbi } from '../../dist/fec/convolutional/viterbi.js';
import { FECS } from '../../dist/fec/catalogue.js';
import { decodeLdpc, edgeStride, LDPC_STEPS_PER_NAT, MESSAGE_SLACK } from '../../dist/fec/ldpc/decoder.js';
import { Channel, Receiver, Transmitter } from '../../dist/index.js';
import { applyFlatFading, runIdealBatch } from '../../dist/lab/sim/batches/ideal-batch.js';
import { planOf } from '../../dist/lab/sim/options.js';
import { pointsOf } from '../../dist/lab/sim/plan.js';
import { formatsOf } from '../../dist/link/options/formats.js';
import { findNumerology } from '../../dist/ofdm/numerology.js';
import { DEFAULT_CODE, findCode } from '../../dist/stbc/catalogue/catalogue.js';
import { decodeCodewords } from '../../dist/stbc/decoder.js';
import { encodeCodewords } from '../../dist/stbc/encoder.js';
import { schemeFor } from '../../dist/stbc/scheme.js';
import { FrameTransmitter } from '../../dist/waveforms/trislot/transmitter.js';
import { isBrief } from '../lib/brief.mjs';
import { LDPC_FORMAT, LDPC_THRESHOLD_DB } from '../lib/ldpc-link.mjs';
import { takeTurns } from './rounds.mjs';

assert(!kernelSelection.refusal, kernelSelection.refusal);
const random = new Random(1);
const FRAMES = kernelSelection.choice === 'portable' ? 8 : 64;

const ROUNDS = 9;
const ROUND_SECONDS = isBrief ? 0.01 : 0.25;

const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

function timed(work, seconds) {
  const start = cpuSeconds();
  let amount = 0;
  while (cpuSeconds() < start + seconds) amount += work();
  return amount / (cpuSeconds() - start);
}

/** Once the JavaScript compiler has settled. */
function rate(work, peer, warmUpSeconds = 0.3) {
  if (!isBrief) timed(work, warmUpSeconds);
  return takeTurns(() => timed(work, ROUND_SECONDS), peer, ROUNDS, ROUND_SECONDS);
}

function receiving({ rxAntennas = 1, snrDb = 28, mostLostShare = 0, ...format }) {
  const { numerology, waveform } = format;
  const transmitter = new Transmitter(format);
  const channel = new Channel({
    txAntennas: transmitter.antennas,
    rxAntennas,
    numerology,
    snrDb,
    cfoHz: 3e3,
  });
  const samples = joinSamples(
    Array.from({ length: FRAMES }, () => channel.process(transmitter.send(random.bytes(1500)))),
  );
  const receiver = new Receiver({ rxAntennas, numerology, waveform });
  let [sent, outstanding] = [0, 0];
  return () => {
    sent += FRAMES;
    outstanding += FRAMES - receiver.push(samples).filter(({ ok }) => ok).length;
    assert(outstanding <= 1 + mostLostShare * sent, `${outstanding} of ${sent} frames were lost`);
    return sampleCount(samples);
  };
}

function transmitting() {
  const [transmitter, payload] = [new FrameTransmitter(findNumerology('ofdm64'), 2), random.bytes(1500)];
  const [format] = formatsOf({ mod: '16qam' });
  return () =>
    Array.from({ length: FRAMES }, (_, i) =>
      sampleCount(transmitter.transmit(format, 'bytes', i, payload)),
    ).reduce((a, b) => a + b);
}

function searching() {
  const [receiver, noise] = [new Receiver(), new Float32Array(2 ** 21)];
  new GaussianNoise(1, 'band').add(noise, 0.1);
  return () => (assert.equal(receiver.push([noise]).length, 0), noise.length / 2);
}

/** A tone in an off-centre band, per input sample. */
function resampling(linkRateHz) {
  const [count, sampleRateHz] = [8192, 61.44e6];
  const placement = {
    sampleRateHz,
    linkRateHz,
    signalOffsetHz: sampleRateHz / 8,
    swapsIq: false,
    halfBand: 26.5 / 64,
  };
  const converter = new Downconverter(placement, 1);
  const tone = Float32Array.from({ length: 2 * count }, (_, i) =>
    Math.cos((Math.PI * (i >> 1)) / 4 - (Math.PI * (i & 1)) / 2),
  );
  return () => {
    for (let block = 0; block < FRAMES; block++)
      assert(Math.abs(converter.process([tone])[0][200] - 1) < 0.003);
    return count * FRAMES;
  };
}

/** With 3 % of the signs wrong, so that every step of the trellis is searched. */
function viterbi() {
  const [sent, coded, decoded] = [
    random.bytes(1501).fill(0, 1500),
    new Uint8Array(16 * 1501),
    new Uint8Array(1501),
  ];
  encodeConvolutional(sent, sent.length, coded);
  const soft = Int8Array.from(coded, (bit) => Math.round(16 * (1 - 2 * bit + 0.53 * random.gaussian())));
  return () => {
    for (let frame = 0; frame < FRAMES; frame++) decodeViterbi(soft, 12006, decoded);
    assert.equal(Buffer.compare(decoded, sent), 0);
    return 12000 * FRAMES;
  };
}

/** The blocks of a 1500-byte frame at rate 1/2, sent as BPSK at an Eb/N0 of 2.5 dB, with no early stop. */
function ldpcDecoding() {
  const sent = random.bytes(1504);
  const coder = /** @type {any} */ (FECS['ldpc-1/2'].coderFor(sent.length));
  const { shape, checks, blocks, blockBits } = coder;
  const [coded, soft] = [new Uint8Array(coder.codedBits + 8), new Int8Array(coder.codedBits + 8)];
  coder.encode(sent, coded);
  const sigma = 0.75;
  for (const position of coder.sent) {
    const heard = 1 - 2 * coded[position] + sigma * random.gaussian();
    soft[position] = Math.round((LDPC_STEPS_PER_NAT * 2 * heard) / sigma ** 2);
  }
  const edges = (checks.length - (shape.columns - shape.messageColumns)) / 2;
  const state = {
    extrinsics: new Int8Array(blockBits + 1),
    messages: new Int8Array(edges * edgeStride(shape.lifting) + MESSAGE_SLACK),
  };
  const run = { mostIterations: 10, stopsEarly: false, outcome: new Int32Array(3) };
  const decoded = new Uint8Array(blocks * shape.messageBytes);
  return () => {
    for (let turn = 0; turn < FRAMES * blocks; turn++) {
      const block = turn % blocks;
      state.extrinsics.fill(0);
      state.messages.fill(0);
      const message = decoded.subarray(block * shape.messageBytes);
      decodeLdpc(shape, checks, soft.subarray(block * blockBits), state, run, message);
      assert.equal(run.outcome[0], run.mostIterations);
    }
    assert.equal(Buffer.compare(decoded, sent), 0);
    return 12000 * FRAMES;
  };
}

function groupDecoding() {
  const [scheme, count] = [schemeFor(findCode(DEFAULT_CODE), '16qam'), 2000];
  const [entries, channel, received, metrics] = [12, 4, 6, 12].map(
    (planes) => new Float32Array(planes * planeStride(count)),
  );
  const bits = random.bytes(metrics.length).map((byte) => byte & 1);
  encodeCodewords(scheme, bits, count, entries);
  new GaussianNoise(1, 'fading').add(channel, Math.SQRT1_2);
  applyFlatFading({ slots: 3, txAntennas: 2 }, entries, { count, rxAntennas: 1, channel, received });
  const decode = () => decodeCodewords(scheme, { count, rxAntennas: 1, received, channel }, 'soft', metrics);
  decode();
  assert(bits.every((bit, i) => bit === Number(metrics[i] < 0)));
  return () => Array.from({ length: FRAMES }, decode).length * count;
}

function simulating() {
  const plan = planOf({ code: ['abbasi'], mods: ['qpsk'], ebn0Db: [20] });
  const [point] = pointsOf(plan);
  return () => runIdealBatch(plan, point, String(random.uint32()), 87382).bits;
}

const STAGES = {
  decodePayload: 'deinterleaving, Viterbi and CRC',
  decodeCodewords: 'group ML',
  observe: 'FFT and soft bits',
  decide: 'FFT and soft bits',
  estimateChannel: 'tracking and channel estimation',
  acquire: 'synchronisation and header',
  next: 'detection',
};

/** Each stage's share of the receiver's time, from a sampling profile. */
async function stageShares(work) {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.start');
  timed(work, 2);
  const { nodes } = (await session.post('Profiler.stop')).profile;
  // The time of a renamed function would go to its caller's stage. Portable detection is too quick to be seen.
  const seen = nodes.map(({ callFrame }) => callFrame.functionName);
  const unseen = Object.keys(STAGES).filter((name) => !seen.includes(name));
  assert(unseen.length === 0 || kernelSelection.choice === 'portable', `the profile lacks ${unseen}`);
  const hits = {};
  const visit = (node, outer) => {
    const { callFrame, hitCount, children = [] } = node;
    const stage =
      outer === STAGES.acquire
        ? outer
        : Object.hasOwn(STAGES, callFrame.functionName) && callFrame.url.includes('/dist/')
          ? STAGES[callFrame.functionName]
          : outer;
    if (!['(program)', 'post'].includes(callFrame.functionName)) hits[stage] = (hits[stage] ?? 0) + hitCount;
    for (const id of children)
      visit(
        nodes.find((node) => node.id === id),
        stage,
      );
  };
  visit(nodes[0], 'buffering and reports');
  const total = Object.values(hits).reduce((a, b) => a + b);
  return Object.fromEntries(Object.entries(hits).map(([stage, count]) => [stage, count / total]));
}

/** Near the threshold, where Viterbi can pass over no step. */
const WEAK_FORMAT = { mod: '16qam', snrDb: 13, mostLostShare: 0.05 };

const MEASURES = {
  receive: (peer) => rate(receiving({ mod: '16qam' }), peer, 4),
  receiveWeak: (peer) => rate(receiving(WEAK_FORMAT), peer, 4),
  stages: () => stageShares(receiving(WEAK_FORMAT)),
  receiveTwo: (peer) => rate(receiving({ mod: '16qam', rxAntennas: 2 }), peer, 1),
  receive64: (peer) => rate(receiving({ mod: '64qam', fec: '3/4' }), peer, 1),
  transmit: (peer) => rate(transmitting(), peer),
  viterbi: (peer) => rate(viterbi(), peer),
  groupMl: (peer) => rate(groupDecoding(), peer),
  search: (peer) => rate(searching(), peer),
  lte20: (peer) => rate(receiving({ code: 'abbasi', mod: '16qam', numerology: 'lte20' }), peer, 1),
  wifi: (peer) => rate(receiving({ waveform: 'wifi', mcs: 7 }), peer, 2),
  resample: (peer) => rate(resampling(20e6), peer),
  resampleFar: (peer) => rate(resampling(2e6), peer),
  simulate: (peer) => rate(simulating(), peer),
  ldpc: (peer) => rate(ldpcDecoding(), peer),
  ldpcAbove: (peer) => rate(receiving({ ...LDPC_FORMAT, snrDb: LDPC_THRESHOLD_DB + 3 }), peer, 1),
  // A tenth of the frames are lost here, give or take what so few allow.
  ldpcAt: (peer) =>
    rate(receiving({ ...LDPC_FORMAT, snrDb: LDPC_THRESHOLD_DB, mostLostShare: 0.3 }), peer, 1),
};
const results = {};
for (const [key, peer] of Object.entries(JSON.parse(process.argv[2])))
  results[key] = await MEASURES[key](peer);
console.log(JSON.stringify(results));
