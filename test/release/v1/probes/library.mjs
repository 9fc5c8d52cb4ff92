import { readFileSync, writeFileSync } from 'node:fs';
import { fingerprintOf, fingerprintOfFile, keyedBy, readJsonLines } from '../../build.mjs';
import { MESSAGE } from '../runs.mjs';

const PAYLOAD = MESSAGE.subarray(0, 60);
const labelOf = (options) => JSON.stringify(options).replaceAll('"', '');
const eachOf = (key, values) => values.split(' ').map((value) => ({ [key]: value }));

const FORMATS = [
  {},
  { code: ['siso', 'alamouti'] },
  { code: 'lei:phi12=30:theta1=10' },
  ...eachOf('mod', 'bpsk 16qam 64qam'),
  ...eachOf('fec', 'none 2/3 3/4 5/6'),
  ...eachOf('numerology', 'ofdm256 lte1.4 lte5 lte10 lte20'),
  ...[{}, { mcs: 7 }, { legacyMbps: 36 }, { stbc: true }, { shortGuard: true }, { ampdu: 2 }].map(
    (options) => ({ waveform: 'wifi', ...options }),
  ),
];

const TRACE = {
  ...{ txAntennas: 2, rxAntennas: 1, stepSeconds: 1e-3, delaysSeconds: [0] },
  gains: Float32Array.of(1, 0, 0, 1, 0, 1, 0.5, 0),
};

// prettier-ignore
const CHANNELS = [
  {}, { snrDb: 10 }, { snrDb: 10, seed: 2 }, { snrDb: 10, numerology: 'lte1.4' },
  ...eachOf('profile', 'flat epa eva etu tdl-a30 tdl-b100 tdl-c300'),
  { profile: 'flat', dopplerHz: 5000 }, { profile: 'flat', ricianKDb: 6 }, { profile: 'flat', txCorrelation: 0.6 },
  { profile: 'flat', rxAntennas: 2, rxCorrelation: 0.6 }, { txAntennas: 1 }, { trace: TRACE },
  { gains: [[1, 0], [0, -0.5]] }, { echoes: [{ delaySamples: 2.5, gain: [0, 1] }] },
  { cfoHz: 1e4 }, { cfoHz: 1e4, sampleRateHz: 1e6 }, { clockOffsetPpm: 200 }, { phaseNoiseLinewidthHz: 1e3 },
  { dcOffsetDb: -3 }, { iqGainDb: 2 }, { iqPhaseDeg: 10 }, { clipDb: 0 }, { quantiseBits: 3 },
  { txSkewSamples: 1.5 }, { txGainMismatchDb: 3 }, { txLeakageDb: -3 }, { amplifierBackoffDb: 1 },
  { deadAntennas: [2] }, { gainSteps: [{ startSample: 100, gainDb: 6 }] },
  { drops: [{ startSample: 100, count: 9 }] }, { dropsPerSecond: 1e5, dropSamples: 5 },
];

const tones = (antennas) =>
  Array.from({ length: antennas }, (_, antenna) =>
    Float32Array.from({ length: 1200 }, (_, i) => 0.2 * Math.sin(0.37 * (antenna + 1) * i + 0.1)),
  );

/** The members of a class or an object, inherited ones too. */
function membersOf(object, hidden = []) {
  const members = {};
  for (; object && ![Object, Function, Error].some((base) => object === base || object === base.prototype);) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(object)))
      if (!hidden.includes(name)) members[name] ??= typeof value === 'number' ? value : typeof value;
    object = Object.getPrototypeOf(object);
  }
  return members;
}

/** These are private in the released declarations, or every function has them. */
const NOT_PROMISED = ['command', 'describe', 'inTurn', 'call', 'length', 'name', 'prototype', 'constructor'];

function surfaceOf(module) {
  return keyedBy(Object.keys(module), String, (name) => {
    const value = module[name];
    if (typeof value === 'object') return membersOf(value);
    if (typeof value !== 'function') return typeof value;
    return { statics: membersOf(value, NOT_PROMISED), methods: membersOf(value.prototype, NOT_PROMISED) };
  });
}

const withLibrary = (probe) => async (build) => probe(await build.entry('.'), build);

export default {
  exports: withLibrary(surfaceOf),
  'exports of the binding': async ({ entry }) => surfaceOf(await entry('./soapysdr')),

  'each format sends the same samples': withLibrary(({ Transmitter }) =>
    keyedBy(FORMATS, labelOf, (options) => {
      const transmitter = new Transmitter(options);
      transmitter.send(PAYLOAD);
      return [transmitter.antennas, ...fingerprintOf(transmitter.send(PAYLOAD))];
    }),
  ),

  'each code sends the same samples': withLibrary(({ Transmitter }) => {
    const codes = readFileSync('codes.txt', 'utf8').trim().split(' ');
    return keyedBy(codes, String, (code) => fingerprintOf(new Transmitter({ code }).send(PAYLOAD)));
  }),

  'each channel setting acts the same': withLibrary(({ Channel }) =>
    keyedBy(CHANNELS, labelOf, (options) =>
      fingerprintOf(new Channel(options).process(tones(options.txAntennas ?? 2))),
    ),
  ),

  'a channel is updated and flushed': withLibrary(({ Channel }) => {
    const channel = new Channel({ txSkewSamples: 0.5, dcOffsetDb: 0 });
    channel.update({ dcOffsetDb: undefined, iqGainDb: 3 });
    return [channel.process(tones(2)), channel.flush()].map(fingerprintOf);
  }),

  'a receiver reports the same': withLibrary(({ Transmitter, Channel, Receiver }) =>
    [{ numerology: 'lte1.4', code: 'designed.yaml' }, { waveform: 'wifi' }].map((format) => {
      const transmitter = new Transmitter(format);
      const shared = { rxAntennas: 2, sampleRateHz: 5e6 };
      const channel = new Channel({ ...shared, txAntennas: transmitter.antennas, snrDb: 20, cfoHz: 3e3 });
      const receiver = new Receiver({ ...format, ...shared, symbolsPerFrame: 16 });
      return [...receiver.push(channel.process(transmitter.send(PAYLOAD))), ...receiver.flush()];
    }),
  ),

  'bad options throw a TrislotError': withLibrary(async ({ link, TrislotError }) => {
    const error = await link({ mod: 'none such', frames: 1 }).catch((error) => error);
    return [error instanceof TrislotError, error instanceof Error, error.name];
  }),

  'link sends a file': withLibrary(async ({ link }) => {
    writeFileSync('in.txt', MESSAGE);
    const outcomes = [];
    const { complete, fileBytes, missing, framesSent, framesOk, sampleRateHz, ...shape } = await link({
      ...{ inputPath: 'in.txt', outputPath: 'out.txt', recordPath: 'link.cf32', logPath: 'link.jsonl' },
      ...{ repeats: 2, payloadBytes: 150, logsChannel: true, threads: 1, realTime: false, rxAntennas: 2 },
      ...{ device: 'emulator', sampleRateHz: 2e6, channel: { snrDb: 25 }, seed: 2 },
      onFrame: (outcome) => outcomes.push(outcome),
    });
    return {
      ...{ complete, fileBytes, missing, framesSent, framesOk, sampleRateHz },
      isSame: MESSAGE.equals(readFileSync('out.txt')),
      recordedAntennas: readFileSync('link.cf32').length / 8 / shape.samples,
      indices: outcomes.map(({ index }) => index),
      shape: { ...shape, outcome: outcomes[0], line: readJsonLines('link.jsonl')[0] },
    };
  }),

  'link reports progress, and stops on a signal': withLibrary(async ({ link }) => {
    const controller = new AbortController();
    let progress;
    const { seconds } = await link({
      ...{ durationSeconds: 60, sampleRateHz: 1e5, payloadBytes: 20, signal: controller.signal },
      onProgress(totals) {
        if (totals.framesOk === 0) return;
        progress = totals;
        controller.abort();
      },
    });
    return { endedEarly: seconds < 50, shape: progress };
  }),

  'transmit, applyChannel and receive': withLibrary(async ({ transmit, applyChannel, receive }) => {
    const shared = { numerology: 'ofdm256', sampleRateHz: 1e6, seed: 7 };
    const sent = await transmit({
      ...{ ...shared, outputPath: 'sent.iq', format: 'cs16', frames: 3, payloadBytes: 40, gapSeconds: 1e-3 },
    });
    const applied = await applyChannel({
      ...{ ...shared, inputPath: 'sent.iq', format: 'cs16', channels: 2, outputPath: 'heard.cf32' },
      ...{ rxAntennas: 2, channel: { snrDb: 9 } },
    });
    const heard = { ...shared, inputPath: 'heard.cf32', channels: 2 };
    return {
      ...{ sent, applied, samples: fingerprintOfFile('heard.cf32') },
      received: await receive(heard),
      cutShort: (await receive({ ...heard, durationSeconds: 5e-3 })).framesOk,
    };
  }),
};
