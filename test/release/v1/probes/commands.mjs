import { readFileSync } from 'node:fs';
import { fingerprintOfFile, keyedBy, readJson, readJsonLines } from '../../build.mjs';

/** A value that the release took for each flag; 1 serves the rest. */
const VALUES = {
  ...{ '--in': 'absent', '--device': 'emulator', '--rx-device': 'emulator', '--host': '127.0.0.1' },
  ...{ '--rate': '1M', '--freq': '2.4G', '--lo-offset': '1M', '--legacy': '6', '--role': 'both' },
  ...{ '--at-ber': '1e-3', '--at-fer': '0.1', '--channel': 'epa', '--format': 'cf32', '--chain': 'ideal' },
  ...{ '--echoes': '0:1', '--gain-steps': '0:1', '--drop': '0:1', '--shard': '1/2', '--code': 'siso' },
  ...{ '--mod': 'qpsk', '--fec': '1/2', '--numerology': 'ofdm64', '--waveform': 'trislot' },
};

/**
 * Gives all flags at once, with stray words so that nothing runs. The parser names an unknown flag first, and
 * otherwise counts the strays. One follows each switch, so a switch that now takes a value lowers the count.
 */
const takesItsFlags = (command) => async (build) => {
  const flags = readJson('flags.json')[command].split(' ');
  const words = flags.map((flag) =>
    flag.endsWith('=') ? flag + (VALUES[flag.slice(0, -1)] ?? 1) : `${flag} stray`,
  );
  const { status, stderr } = await build.run(`${command} stray stray ${words.join(' ')}`);
  return { status, strays: /too many arguments.* got (\d+)/.exec(stderr)?.[1] ?? stderr };
};

const COMMANDS = 'channel codes compare demo design devices doctor link regress rx sim tx'.split(' ');

const CHANNEL_FLAGS = [
  '--channel eva --snr 25 --doppler 300 --cfo 9k --clock-offset 20 --k-factor 3 --correlation 0.3',
  '--rx-antennas 2 --rx-correlation 0.4 --skew 0.5 --gain-mismatch 1 --leakage -25 --backoff 9',
  '--phase-noise 50 --dc -20 --iq-gain 0.5 --iq-phase 2 --clip 9 --gain-steps 500:2 --drop 900:10',
  '--drop-rate 9k --drop-length 7 --seed 5',
].join(' ');

export default {
  ...keyedBy(COMMANDS, (command) => `${command} takes its flags`, takesItsFlags),

  async 'tx and channel write the same samples'({ json }) {
    const format = '--code abbasi --mod 16-QAM --fec 2/3 --payload 80 --seed 4 --gap 10us --rate 10M';
    const tx = await json(`tx --frames 2 ${format} --out sent.sigmf-meta --log sent.jsonl`);
    const channel = await json(`channel --in sent.sigmf-meta --out heard.sigmf-meta ${CHANNEL_FLAGS}`);
    const meta = readJson('sent.sigmf-meta');
    const extension = Object.entries(meta.global).filter(([key]) => key.startsWith('trislot:'));
    return {
      tx,
      channel,
      log: readJsonLines('sent.jsonl'),
      sent: fingerprintOfFile('sent.sigmf-data'),
      heard: fingerprintOfFile('heard.sigmf-data'),
      extension: Object.fromEntries(extension),
      shape: meta,
    };
  },

  async 'a seeded link counts the same'({ json }) {
    const flags =
      '--code siso,trislot --channel epa --doppler 2k --snr 11 --frames 30 --payload 100 --seed 2';
    return { ...(await json(`link ${flags} --log link.jsonl`)), shape: readJsonLines('link.jsonl') };
  },

  async 'rx reads standard input, and writes pcap'({ json }) {
    const result = await json(
      'rx --in - --format cf32 --rate 20M --waveform wifi --out heard.pcap',
      readFileSync('wifi.sigmf-data'),
    );
    const { exitStatus, framesOk, bytes } = result;
    return { exitStatus, framesOk, bytes, head: readFileSync('heard.pcap').toString('hex', 0, 24) };
  },

  'a seeded sim of the whole chain counts the same': ({ json }) =>
    json('sim --code trislot --fec 1/2 --channel epa --ebn0 7 --payload 50 --max-bits 8000 --threads 1'),

  async 'the catalogue keeps its names and ids'({ json }) {
    return keyedBy((await json('codes')).codes, ({ name }) => name);
  },
  'codes analyses a family’s member': ({ json }) => json('codes lei:phi12=30:theta1=10 --mod qpsk'),
  design: async ({ json }) => ({
    shape: await json('design --code abbasi --starts 1'),
  }),
};
