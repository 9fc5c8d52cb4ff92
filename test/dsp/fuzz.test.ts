// Records the calls that a real run makes of every kernel, then repeats them with spoilt arguments.
import { createRequire } from 'node:module';
import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';

const CALLS_PER_KERNEL = 12;
const RUNS = Number(process.env.TRISLOT_FUZZ_RUNS ?? 150);
const FENCE = 64;
const addonPath = (choice) => packagePath(`native/kernels/build/Release/${choice}.node`);
const kernelsOf = (choice) => createRequire(import.meta.url)(addonPath(choice)).kernels;
const copyOf = (args) => args.map((arg) => (typeof arg === 'number' ? arg : arg.slice()));

// The spies must be in place before any module binds its kernel.
const calls = new Map();
const originals = existsSync(addonPath('baseline')) ? { ...kernelsOf('baseline') } : {};
for (const [name, run] of Object.entries(originals)) {
  process.env.TRISLOT_KERNELS = 'baseline';
  calls.set(name, new Map());
  kernelsOf('baseline')[name] = (...args) => {
    const shape = args.map((arg) => arg.length ?? 0).join();
    if (calls.get(name).size < CALLS_PER_KERNEL) calls.get(name).set(shape, copyOf(args));
    return run(...args);
  };
}
const { supportedKernels } = await import('../../src/dsp/kernels.js');
const { loadWasmKernels } = await import('../../src/dsp/wasm-kernels.js');
const { describeIf } = await import('../support/requirements.js');

async function useEveryKernel() {
  const { receiveAll, throughAir } = await import('../support/air.js');
  const { runIdealBatch } = await import('../../src/lab/sim/batches/ideal-batch.js');
  const { findCode } = await import('../../src/stbc/catalogue/catalogue.js');
  const channel = { profile: 'epa', dopplerHz: 100, snrDb: 25, cfoHz: 1e4, clockOffsetPpm: 10 };
  for (const format of [
    { code: 'golden', mod: '16qam', rxAntennas: 2 },
    { code: 'g4', mod: '8psk', numerology: 'lte1.4' },
    { waveform: 'wifi', stbc: true },
    { numerology: 'lte10' },
    { fec: 'ldpc-1/2', mod: '64qam', channel: { snrDb: 4 } },
    { channel: { ...channel, interferers: [{ kind: 'tone', levelDb: 10 }] } },
  ])
    receiveAll(throughAir({ frames: 1, payloadBytes: 40, channel, ...format }));
  const { Receiver } = await import('../../src/index.js');
  new Receiver().push([new Float32Array(70000)]);
  runIdealBatch({ rxAntennas: 1, channel: {} }, { code: findCode('lei'), mod: 'qpsk', ebn0Db: 5 }, '1', 40);
  const { Downconverter } = await import('../../src/conditioning/converters.js');
  for (const linkRateHz of [0.3, 1.1])
    new Downconverter(
      { sampleRateHz: 1, linkRateHz, signalOffsetHz: 0, swapsIq: true, halfBand: 0.3 },
      1,
    ).process([new Float32Array(400).fill(1)]);
  const { decodeSamples, rawDatatype } = await import('../../src/recording/datatypes.js');
  for (const [channels, format] of [
    [1, 'cs16'],
    [2, 'cf32'],
    [3, 'cu8'],
  ]) {
    const targets = Array.from({ length: channels }, () => new Float32Array(100));
    decodeSamples(Buffer.alloc(100 * channels * rawDatatype(format).bytes), rawDatatype(format), targets);
  }
  const shifted = { sampleRateHz: 1, linkRateHz: 1, signalOffsetHz: 0.1, swapsIq: false, halfBand: 0.3 };
  new Downconverter(shifted, 1).process([new Float32Array(5000).fill(1)]);
}

describeIf(
  calls.size > 0,
  'sudo apt-get install g++ make python3 && npm rebuild',
  'native fuzzed kernels',
  () => {
    it(
      'throw a RangeError or stay inside their arrays, whatever the arguments',
      { timeout: 1000 * RUNS },
      async () => {
        await useEveryKernel();
        const versions = [originals, loadWasmKernels(), ...supportedKernels().slice(3).map(kernelsOf)];
        const wild = fc.constantFrom(
          -1,
          0,
          1,
          2,
          3,
          15,
          17,
          64,
          1000,
          2 ** 30,
          2 ** 31 - 1,
          -(2 ** 31),
          0.5,
          3e38,
          NaN,
          Infinity,
        );
        const change = fc.record({ which: fc.nat(), where: fc.nat(), value: wild, shortens: fc.boolean() });
        for (const [name, recorded] of calls) {
          expect(recorded.size, `calls of ${name}`).toBeGreaterThan(0);
          const property = fc.property(
            fc.constantFrom(...recorded.keys()),
            fc.array(change, { minLength: 1, maxLength: 2 }),
            (shape, changes) => {
              const args = copyOf(recorded.get(shape));
              for (const { which, where, value, shortens } of changes) {
                const [target, arg] = [which % args.length, args[which % args.length]];
                if (typeof arg === 'number') args[target] = shortens ? arg + 1 : value;
                else if (shortens) args[target] = arg.slice(0, Math.max(0, arg.length - 2 ** (where % 12)));
                else arg[where % Math.min(arg.length, 2 ** (where % 16) + 8)] = value;
              }
              for (const kernels of versions) {
                // Bare arrays let a sanitizer see stray reads; fenced ones show stray writes without it.
                const fenced = args.map((arg) =>
                  typeof arg === 'number' ? undefined : new arg.constructor(arg.length + 2 * FENCE).fill(77),
                );
                const views = args.map(
                  (arg, i) => (fenced[i]?.set(arg, FENCE), fenced[i]?.subarray(FENCE, -FENCE) ?? arg),
                );
                for (const list of [views, copyOf(args)]) {
                  try {
                    kernels[name](...list);
                  } catch (error) {
                    if (!(error instanceof RangeError)) throw error;
                  }
                }
                const fences = fenced.flatMap((array) =>
                  array ? [...array.subarray(0, FENCE), ...array.subarray(-FENCE)] : [],
                );
                expect(
                  fences.every((entry) => entry === 77),
                  name,
                ).toBe(true);
              }
            },
          );
          fc.assert(property, { numRuns: RUNS });
        }
      },
    );
  },
);
