import { readFileSync } from 'node:fs';
import { digestOf, fingerprintOf, keyedBy, readJson, readJsonLines } from '../../build.mjs';
import { breaches, pinOf } from '../../pins.mjs';
import { COMPARE, LOGGED_RX, MESSAGE, SIM } from '../runs.mjs';

const columnsOf = (path) =>
  keyedBy(readFileSync(path, 'utf8').split(/\r?\n/)[0].split(','), String, () => true);

const carriesMessage = (options) => async (build) => {
  const { receive } = await build.entry('.');
  const result = await receive({ ...options, outputPath: 'received.txt' });
  // Without noise, these measure only rounding.
  const { snrDb, evmPercent, cfoHz, clockOffsetPpm, ...counts } = result;
  const shape = { snrDb, evmPercent, cfoHz, clockOffsetPpm };
  return { ...counts, shape, isSame: MESSAGE.equals(readFileSync('received.txt')) };
};

export default {
  'a recording of a file': carriesMessage({ inputPath: 'file.sigmf-meta' }),
  'a piped stream in raw IQ': carriesMessage({ inputPath: 'piped.cs16', sampleRateHz: 20e6 }),
  'an 802.11 recording': carriesMessage({ inputPath: 'wifi.sigmf-meta' }),
  'a code file keeps its id on the air': carriesMessage({
    inputPath: 'own.cs8',
    channels: 2,
    sampleRateHz: 1.92e6,
    numerology: 'lte1.4',
    code: 'designed.yaml',
  }),

  async 'a recording with holes, and its frame log'({ json }) {
    const result = await json(`${LOGGED_RX} --log today.jsonl`);
    const log = breaches(pinOf(readJsonLines('frames.jsonl')), readJsonLines('today.jsonl'));
    return { ...result, kept: digestOf(readFileSync('holes.txt')), log };
  },

  async 'shards merge into the whole sweep'({ json }) {
    const merged = await json('sim --merge shard-1.json shard-2.json --csv sim.csv');
    return { changes: breaches(pinOf(readJson('sim.json')), merged), columns: columnsOf('sim.csv') };
  },

  async 'half a sweep resumes to the same counts'({ json }) {
    return breaches(pinOf(readJson('sim.json')), await json(`${SIM} --out shard-1.json`));
  },

  async 'compare writes the same results'({ json }) {
    const { command, ...stored } = readJson('compare.json');
    const printed = await json(`${COMPARE} --out today.json --csv today.csv`);
    return {
      printed: breaches(pinOf(stored), printed),
      results: breaches(pinOf({ command, ...stored }), readJson('today.json')),
      columns: breaches(columnsOf('compare.csv'), columnsOf('today.csv')),
    };
  },

  'a trace replays': ({ json }) =>
    json('link --trace trace.jsonl --rate 1M --snr 22 --frames 20 --payload 60'),

  async 'a suite passes its baseline'({ json }) {
    const result = await json('regress suite.yaml --baseline baseline.json --save-baseline again.json');
    return { ...result, baseline: breaches(pinOf(readJson('baseline.json')), readJson('again.json')) };
  },

  async 'code files'(build) {
    const { Transmitter, Receiver } = await build.entry('.');
    const files = 'alamouti.txt rotated-jafarkhani.yaml designed.yaml designed.json analysed.json';
    return keyedBy(files.split(' '), String, (code) => {
      const sent = new Transmitter({ code }).send(MESSAGE);
      const sum = sent[0].map((_, i) => sent.reduce((total, antenna) => total + antenna[i], 0));
      // A receiver without the file names the id in the header, or the catalogue's code that has it.
      const stranger = new Receiver();
      const [report] = [...stranger.push([sum]), ...stranger.flush()];
      return { id: report.code ?? report.note?.match(/\d+/g), samples: fingerprintOf(sent) };
    });
  },
};
