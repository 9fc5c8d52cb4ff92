// Usage: npm run bench [-- KERNELS... ROWS...]. Measures us and each installed peer in one run, per CPU-second.
// With rows named by their keys below, only those are measured, with the first row and any that they refer to.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { packagePath } from '../dist/base/package.js';
import { supportedKernels } from '../dist/dsp/kernels.js';
import { isBrief } from './lib/brief.mjs';

const PEERS = [
  { name: 'liquid', packages: 'libliquid-dev', libraries: ['-lliquid'] },
  { name: 'itpp', packages: 'libitpp-dev', libraries: ['-litpp'] },
  {
    name: 'gnuradio',
    packages: 'gnuradio gnuradio-dev libspdlog-dev',
    libraries: ['-lgnuradio-fec', '-lgnuradio-runtime', '-lfmt'],
  },
];

/** Our figure, its unit, what it is divided by, and the target for that ratio. */
const ROWS = [
  ['Receiver, 16-QAM 1/2', 'receive', 'MS/s', 'liquidReceive', 3],
  ['Receiver, two antennas', 'receiveTwo', 'MS/s', 'liquidReceive', 2],
  ['Receiver, 64-QAM 3/4', 'receive64', 'MS/s', 'liquidReceive', 1.6],
  ['Transmitter, per antenna', 'transmit', 'MS/s', 'liquidTransmit', 3],
  ['Viterbi', 'viterbi', 'Mbit/s', 'gnuradioViterbi', 4],
  ['Soft group ML, 16-QAM', 'groupMl', 'M codewords/s', 'itppCodewords', 300],
  ['Searching an empty band', 'search', 'MS/s', 'liquidReceive', 10],
  ['Receiver, lte20', 'lte20', 'MS/s', 'lte20RealTime', 2],
  ['Receiver, 802.11n MCS 7', 'wifi', 'MS/s', 'wifiRealTime', 1],
  ['Mixer and resampler, 61.44 to 20 MS/s', 'resample', 'MS/s', 'liquidResample', 3],
  ['Mixer and resampler, 61.44 to 2 MS/s', 'resampleFar', 'MS/s', 'liquidResampleFar', 3],
  ['Simulator, abbasi QPSK', 'simulate', 'Mbit/s', 'hundredMegabits', 1],
  ['LDPC 1/2, ten iterations', 'ldpc', 'Mbit/s', 'viterbi', 0.5],
  ['Receiver, 16-QAM LDPC 1/2, 3 dB above its threshold', 'ldpcAbove', 'MS/s', 'ldpcAboveTarget', 1],
  ['Receiver, 16-QAM LDPC 1/2, at its threshold', 'ldpcAt', 'MS/s', 'ldpcAtTarget', 1],
].map(([title, key, unit, against, target]) => ({
  title,
  key: `${key}`,
  unit,
  against: `${against}`,
  target,
}));
const KEYS = [...ROWS.map(({ key }) => key), 'stages'];

const [words, kernels] = [process.argv.slice(2), supportedKernels().reverse().map(String)];
const unknown = words.find((word) => !KEYS.includes(word) && !kernels.includes(word));
if (unknown !== undefined) {
  console.error(`"${unknown}" is none of the kernels ${kernels.join(', ')} or the rows ${KEYS.join(', ')}`);
  process.exit(2);
}
const named = (all) =>
  words.some((word) => all.includes(word)) ? words.filter((word) => all.includes(word)) : all;
const [choices, wanted] = [named(kernels), named(KEYS)];
const referredTo = ROWS.filter(({ key }) => wanted.includes(key)).map(({ against }) => against);
const rows = ROWS.filter(({ key }, place) => place === 0 || wanted.includes(key) || referredTo.includes(key));
const keys = rows.map(({ key }) => key);
// The profile follows the first row, before other formats have been through the same code.
if (wanted.includes('stages')) keys.splice(1, 0, 'stages');
const peers = isBrief
  ? []
  : PEERS.filter(({ name }) => referredTo.some((against) => against.startsWith(name)));

function measurePeer({ name, packages, libraries }) {
  mkdirSync(packagePath('build/bench'), { recursive: true });
  const program = packagePath(`build/bench/${name}`);
  if (
    spawnSync('c++', [
      '-O2',
      '-std=c++17',
      '-w',
      packagePath(`scripts/bench/${name}.cpp`),
      '-o',
      program,
      ...libraries,
    ]).status !== 0
  ) {
    console.log(`Skipped ${name}. To enable it: sudo apt-get install ${packages}`);
    return [];
  }
  const lines = execFileSync(program, { encoding: 'utf8' }).matchAll(/^(\w+) (\d+)$/gm);
  return [...lines].map(([, key, amount]) => [key, Number(amount)]);
}

const references = {
  lte20RealTime: 30.72e6,
  wifiRealTime: 20e6,
  hundredMegabits: 1e8,
  ldpcAboveTarget: 45e6,
  ldpcAtTarget: 15e6,
  ...Object.fromEntries(peers.flatMap(measurePeer)),
};
const ours = choices.map((choice) =>
  JSON.parse(
    execFileSync(process.execPath, [packagePath('scripts/bench/ours.mjs'), ...keys], {
      env: { ...process.env, TRISLOT_KERNELS: choice },
      encoding: 'utf8',
    }),
  ),
);

const short = (value) => String(Number(value.toPrecision(value < 1 ? 2 : 3)));
const row = (cells) => console.log(`| ${cells.join(' | ')} |`);
console.log(`${cpus()[0].model}, Node ${process.versions.node}. Ratios to the reference are in brackets.\n`);
row(['Work', 'Unit', 'Reference', 'Target', ...choices]);
for (const { title, key, unit, against, target } of rows) {
  const cell = (result) => {
    const reference = result[against] ?? references[against];
    return short(result[key] / 1e6) + (reference ? ` (${short(result[key] / reference)}×)` : '');
  };
  const outside = references[against] ? `${against} ${short(references[against] / 1e6)}` : 'not measured';
  row([title, unit, KEYS.includes(against) ? `our ${against}` : outside, `${target}×`, ...ours.map(cell)]);
}
// These carry over from one host to another better than the rates do.
const ldpcRows = rows.filter(({ key }) => key.startsWith('ldpc'));
if (ldpcRows.length > 0) {
  console.log();
  row(['Over the first row', ...choices]);
  for (const { title, key } of ldpcRows)
    row([title, ...ours.map((result) => `${short(result[key] / result.receive)}×`)]);
}
if (keys.includes('stages')) {
  console.log();
  row(['Stage of the 16-QAM receiver', ...choices]);
  for (const [stage] of Object.entries(ours[0].stages).sort(([, a], [, b]) => b - a))
    row([stage, ...ours.map(({ stages }) => `${Math.round(100 * (stages[stage] ?? 0))} %`)]);
}
