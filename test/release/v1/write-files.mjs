// Has the released build write files/, which is the working directory.
import { copyFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Command } from 'commander';
import { keyedBy, readJson } from '../build.mjs';
import { emulatedDemo } from './demo-session.mjs';
import { COMPARE, LOGGED_RX, MESSAGE, SIM } from './runs.mjs';

const SUITE = `version: 1
name: released
tolerance: 0.4 dB
defaults:
  frames: 30
  payload: 40
  limits:
    max-overflows: 0
cases:
  - name: link
    matrix:
      code: [siso, alamouti.txt]
    mod: 16-QAM
    rate: 2 MS/s
    cfo: 1 kHz
    snr: 20 dB
    timeout: 1 min
    limits:
      max-frame-errors: 1%
      max-ber: 1e-5
      max-evm: 20%
      min-snr: 18 dB
      max-snr: 22 dB
      max-frequency-error: 2 kHz
      min-throughput: 100 kbit/s
`;

/** Hidden flags are in no help text, so this alone looks inside the release. */
async function flagsOf(root) {
  const program = new Command();
  const folder = join(root, 'dist/cli/commands');
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.js')))
    (await import(pathToFileURL(join(folder, file)).href)).register(program);
  return keyedBy(
    program.commands,
    (command) => command.name(),
    (command) => command.options.map(({ long, required }) => long + (required ? '=' : '')).join(' '),
  );
}

export default async function writeFiles({ root, run, ...build }) {
  async function write(line, { input, status = 0 } = {}) {
    const result = await run(line, input);
    if (result.status !== status) throw new Error(`trislot ${line}: ${result.stdout}${result.stderr}`);
    return result.stdout;
  }
  const writeJson = (path, value) => writeFileSync(path, `${JSON.stringify(value)}\n`);

  for (const path of ['examples/codes/alamouti.txt', 'examples/codes/rotated-jafarkhani.yaml'])
    copyFileSync(join(root, path), path.split('/').at(-1));
  await write('design --starts 1 --antennas 2 --slots 2 --groups 2,2 --out designed.yaml');
  await write('design --starts 1 --antennas 2 --slots 2 --groups 1,1,2 --out designed.json');
  writeFileSync('analysed.json', await write('codes abbasi --json'));

  const { codes } = await build.json('codes');
  const sendable = codes.filter(({ txAntennas }) => txAntennas <= 8).map(({ name }) => name);
  writeFileSync('codes.txt', `${sendable.join(' ')}\n`);

  writeFileSync('message.txt', MESSAGE);
  const small = '--payload 100 --mod 16qam --fec 3/4';
  await write(`link --in message.txt ${small} --snr 30 --cfo 20k --record file.sigmf-meta`);
  await write(`link --in message.txt ${small} --snr 30 --drop 1900:100 --record holes.sigmf-meta`, {
    status: 1,
  });
  await write(`tx --in - ${small} --code siso --out piped.cs16`, { input: MESSAGE });
  await write('tx --in message.txt --mod 16qam --code designed.yaml --numerology lte1.4 --out own.cs8');
  await write('tx --in message.txt --waveform wifi --mcs 4 --short-gi --out wifi.sigmf-meta');
  await write(`${LOGGED_RX} --log frames.jsonl`, { status: 1 });

  await write(`${SIM} --out sim.json`);
  for (const shard of [1, 2]) await write(`${SIM} --shard ${shard}/2 --out shard-${shard}.json`);
  await write(`${COMPARE} --out compare.json --csv compare.csv`);
  await write('compare --code trislot --rate 1M --channel epa --doppler 20 --frames 20 --sound trace.jsonl');
  writeFileSync('suite.yaml', SUITE);
  await write('regress suite.yaml --save-baseline baseline.json');
  writeJson('profile.json', { ...readJson(join(root, 'hw-profiles/b210.json')), name: 'mine' });

  writeJson('flags.json', await flagsOf(root));
  writeJson('websocket.json', (await emulatedDemo({ run, ...build })).transcript);
  for (const path of ['message.txt', 'holes.txt', 'capture.sigmf']) rmSync(path);
}
