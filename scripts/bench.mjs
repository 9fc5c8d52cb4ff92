// Usage: npm run bench [-- KERNELS... ROWS...]. Measures us and each installed peer in turns, and prints medians.
// With rows named by their keys below, only those are measured. The command runs on the named kernels, or the best.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { packagePath } from '../dist/base/package.js';
import { supportedKernels } from '../dist/dsp/kernels.js';
import { COMMAND_MEASURES } from './bench/command.mjs';
import { median } from './bench/rounds.mjs';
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

/**
 * A row's key, title and unit, the peer's work that it is divided by, and its target: a ratio to that peer, a rate in
 * the row's unit, or a ratio to another of our rows. Rates are per CPU-second unless the title says otherwise.
 * @type {[string, string, string, string, { ratio?: number, rate?: number, ofRow?: string }][]}
 */
const ROWS = [
  ['command', '`trislot rx`, 16-QAM 1/2', 'MS/s', 'liquidReceive', { ratio: 3.5 }],
  [
    'commandTwo',
    '`trislot rx`, two channels, 64-QAM LDPC 3/4, by the clock',
    'MS/s',
    'liquidReceive',
    { rate: 30.72 },
  ],
  ['receive', 'Receiver, 16-QAM 1/2', 'MS/s', 'liquidReceive', { ratio: 5 }],
  ['receiveWeak', 'Receiver, 16-QAM 1/2, at 13 dB', 'MS/s', 'liquidReceive', { ratio: 5 }],
  ['receiveTwo', 'Receiver, two antennas', 'MS/s', 'liquidReceive', { ratio: 2 }],
  ['receive64', 'Receiver, 64-QAM 3/4', 'MS/s', 'liquidReceive', { ratio: 1.6 }],
  ['ldpcAbove', 'Receiver, 16-QAM LDPC 1/2, 3 dB above its threshold', 'MS/s', 'liquidReceive', { rate: 45 }],
  ['ldpcAt', 'Receiver, 16-QAM LDPC 1/2, at its threshold', 'MS/s', 'liquidReceive', { rate: 15 }],
  ['lte20', 'Receiver, lte20', 'MS/s', 'liquidReceive', { rate: 61.44 }],
  ['wifi', 'Receiver, 802.11n MCS 7', 'MS/s', 'liquidReceive', { rate: 50 }],
  ['search', 'Searching an empty band', 'MS/s', 'liquidReceive', { ratio: 10 }],
  ['transmit', 'Transmitter, per antenna', 'MS/s', 'liquidTransmit', { ratio: 3 }],
  ['resample', 'Mixer and resampler, 61.44 to 20 MS/s', 'MS/s', 'liquidResample', { ratio: 3 }],
  ['resampleFar', 'Mixer and resampler, 61.44 to 2 MS/s', 'MS/s', 'liquidResampleFar', { ratio: 3 }],
  ['viterbi', 'Viterbi', 'Mbit/s', 'gnuradioViterbi', { ratio: 4 }],
  ['ldpc', 'LDPC 1/2, ten iterations', 'Mbit/s', 'gnuradioViterbi', { ratio: 0.5, ofRow: 'viterbi' }],
  ['groupMl', 'Soft group ML, 16-QAM', 'M codewords/s', 'itppCodewords', { ratio: 300 }],
  ['simulate', 'Simulator, abbasi QPSK', 'Mbit/s', '', { rate: 100 }],
];
const KEYS = [...ROWS.map(([key]) => key), 'stages'];

const [words, kernels] = [process.argv.slice(2), supportedKernels().reverse().map(String)];
const unknown = words.find((word) => !KEYS.includes(word) && !kernels.includes(word));
if (unknown !== undefined) {
  console.error(
    `Usage: npm run bench -- [KERNELS...] [ROWS...]\n"${unknown}" is none of the kernels ${kernels.join(', ')} or the rows ${KEYS.join(', ')}`,
  );
  process.exit(2);
}
const named = (all, otherwise) =>
  words.some((word) => all.includes(word)) ? all.filter((word) => words.includes(word)) : otherwise;
const [choices, commandChoices] = [named(kernels, kernels), named(kernels, kernels.slice(0, 1))];
const wanted = named(KEYS, KEYS);
const rows = ROWS.filter(([key]) => wanted.includes(key));

/** The program's path, or undefined if the peer is not installed. */
function buildPeer({ name, packages, libraries }) {
  mkdirSync(packagePath('build/bench'), { recursive: true });
  const [source, program] = [packagePath(`scripts/bench/${name}.cpp`), packagePath(`build/bench/${name}`)];
  if (spawnSync('c++', ['-O2', '-std=c++17', '-w', source, '-o', program, ...libraries]).status === 0)
    return program;
  console.log(`Skipped ${name}. To enable it: sudo apt-get install ${packages}`);
  return undefined;
}

const programs = PEERS.filter(({ name }) => !isBrief && rows.some((row) => row[3].startsWith(name))).map(
  (peer) => ({ prefix: peer.name, program: buildPeer(peer) }),
);

function peerOf(name) {
  const program = programs.find(({ prefix }) => name.startsWith(prefix))?.program;
  return program ? { program, name } : null;
}

/** Each choice in a process of its own. The profile follows the plain receiver, before other formats have run. */
function measureLibrary(choice) {
  const peers = {};
  for (const [key, , , against] of ROWS) {
    if (wanted.includes(key) && !(key in COMMAND_MEASURES)) peers[key] = peerOf(against);
    if (key === 'receive' && wanted.includes('stages'))
      Object.assign(peers, { receive: peerOf(against), stages: null });
  }
  const args = [packagePath('scripts/bench/ours.mjs'), JSON.stringify(peers)];
  const env = { ...process.env, TRISLOT_KERNELS: choice };
  return JSON.parse(execFileSync(process.execPath, args, { env, encoding: 'utf8' }));
}

const results = choices.map(measureLibrary);
for (const [key, , , against] of rows) {
  const measured = COMMAND_MEASURES[key]?.(commandChoices, peerOf(against)) ?? [];
  measured.forEach((result, place) => (results[place][key] = result));
}

const PEER_TITLES = { liquid: 'liquid-dsp', itpp: 'IT++', gnuradio: 'GNU Radio' };
const short = (value) => String(Number(value.toPrecision(value < 1 ? 2 : 3)));
const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
console.log(`${cpus()[0].model}, Node ${process.versions.node}. Ratios to the peer are in brackets.\n`);
printRow(['Work', 'Unit', 'Peer', ...choices, 'Target']);
for (const [key, title, unit, against, target] of rows) {
  const references = results.flatMap((result) => result[key]?.reference ?? []);
  const cells = results
    .map((result) => result[key])
    .map((ours) => (ours ? short(ours.rate / 1e6) + (ours.ratio ? ` (${short(ours.ratio)}×)` : '') : ''));
  const peer = PEER_TITLES[/^[a-z]*/.exec(against)?.[0] ?? ''];
  const measured = references.length > 0 ? `${peer}, ${short(median(references) / 1e6)}` : 'none';
  const wish = target.rate
    ? `${target.rate} ${unit}`
    : `${target.ratio}×${target.ofRow ? ` our ${target.ofRow}` : ''}`;
  printRow([`${title} (${key})`, unit, measured, ...cells, wish]);
}
if (wanted.includes('stages')) {
  console.log();
  printRow(['Stage of the 16-QAM receiver', ...choices]);
  for (const [stage] of Object.entries(results[0].stages).sort(([, a], [, b]) => b - a))
    printRow([stage, ...results.map(({ stages }) => `${Math.round(100 * (stages[stage] ?? 0))} %`)]);
}
