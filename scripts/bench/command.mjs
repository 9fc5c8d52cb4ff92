// Times `trislot rx` itself, on long recordings in the system's temporary folder.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../dist/base/package.js';
import { Random } from '../../dist/dsp/random.js';
import { Channel, Transmitter } from '../../dist/index.js';
import { encodeSamples, rawDatatype } from '../../dist/recording/datatypes.js';
import { isBrief } from '../lib/brief.mjs';
import { median, takeTurns } from './rounds.mjs';

const ROUNDS = 5;
const RECORDING_BYTES = isBrief ? 1e6 : 900e6;
const PRINT_CPU = `data:text/javascript,process.on('exit', () => console.log('cpu', JSON.stringify(process.cpuUsage())))`;

/** Frames back to back, until the file has this many bytes. */
function record(path, leastBytes, { type, rxAntennas, sampleRateHz, ...format }) {
  const [random, transmitter] = [new Random(1), new Transmitter(format)];
  const channel = new Channel({ rxAntennas, sampleRateHz, snrDb: 28, cfoHz: 3e3 });
  const workspace = new Uint8Array(2 ** 20);
  let frames = 0;
  for (let bytes = 0; bytes < leastBytes; frames++) {
    const samples = channel.process(transmitter.send(random.bytes(1500)));
    const stored = encodeSamples(samples, rawDatatype(type), workspace);
    appendFileSync(path, stored);
    bytes += stored.length;
  }
  return { frames, flags: ['--in', path, '--channels', `${rxAntennas}`, '--rate', `${sampleRateHz}`] };
}

/** The CPU time is that of all threads, the system's share included. */
function receive({ frames, flags }, kernels) {
  const args = ['--import', PRINT_CPU, packagePath('dist/cli/main.js'), 'rx', ...flags, '--json'];
  const env = { ...process.env, TRISLOT_KERNELS: kernels };
  const startedMs = performance.now();
  const [json, cpu] = execFileSync(process.execPath, args, { env, encoding: 'utf8' }).split(/^cpu /m);
  const wallSeconds = (performance.now() - startedMs) / 1000;
  const [{ framesOk, samples }, { user, system }] = [JSON.parse(json), JSON.parse(cpu)];
  assert.equal(framesOk, frames);
  return { samples, wallSeconds, cpuSeconds: (user + system) / 1e6 };
}

/** For each choice of kernels: samples per second of `clock`, less the time that a recording of one frame takes. */
function measureCommand(setup, clock, choices, peer) {
  const folder = mkdtempSync(join(tmpdir(), 'trislot-'));
  try {
    const short = record(join(folder, `short.${setup.type}`), 1, setup);
    const long = record(join(folder, `long.${setup.type}`), RECORDING_BYTES, setup);
    return choices.map((kernels) => {
      const startUpSeconds = isBrief ? 0 : median([0, 1, 2].map(() => receive(short, kernels)[clock]));
      const measure = () => {
        const run = receive(long, kernels);
        return run.samples / (run[clock] - startUpSeconds);
      };
      return takeTurns(measure, peer, ROUNDS, 1);
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const ONE_CHANNEL = { mod: '16qam', type: 'cf32', rxAntennas: 1, sampleRateHz: 20e6 };
const B210 = { mod: '64qam', fec: 'ldpc-3/4', type: 'cs16', rxAntennas: 2, sampleRateHz: 30.72e6 };

export const COMMAND_MEASURES = {
  command: (choices, peer) => measureCommand(ONE_CHANNEL, 'cpuSeconds', choices, peer),
  commandTwo: (choices, peer) => measureCommand(B210, 'wallSeconds', choices, peer),
};
