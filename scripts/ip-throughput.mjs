// Usage: sudo node scripts/ip-throughput.mjs [rate] [seconds]. TCP over examples/ip-link.sh, against the link's payload rate.
import { spawnSync } from 'node:child_process';
import { packagePath } from '../dist/base/package.js';
import { parseQuantity } from '../dist/base/quantities.js';
import { link } from '../dist/index.js';

const [rate = '1M', seconds = '20'] = process.argv.slice(2);
const CLEAN_TARGET = 0.7;
const FADING = ['--channel', 'flat', '--doppler', '3', '--snr', '12'];
const CASES = {
  clean: ['--snr', '30'],
  'fading, trislot': FADING,
  'fading, siso': [...FADING, '--code', 'siso'],
};

const sampleRateHz = parseQuantity('the rate', rate, 'sampleRate');
for (const [name, flags] of Object.entries(CASES)) {
  const { bytes, samplesSent } = await link({
    frames: 20,
    code: flags.includes('siso') ? 'siso' : undefined,
  });
  const payloadKbps = (8 * bytes * sampleRateHz) / samplesSent / 1000;
  const { status, stdout, stderr } = spawnSync(
    packagePath('examples/ip-link.sh'),
    ['--rate', rate, ...flags],
    {
      env: { ...process.env, NODE: process.execPath, IPERF_SECONDS: seconds },
      encoding: 'utf8',
    },
  );
  if (status !== 0) throw new Error(stdout + stderr);
  const tcpKbps = Number(/([\d.]+) Kbits\/sec +receiver/.exec(stdout)?.[1]);
  const pingMs = /rtt \S+ = [\d.]+\/([\d.]+)/.exec(stdout)?.[1];
  const [detected, ok] = (/station-2[^]*?(\d+) detected, (\d+) ok/.exec(stdout) ?? []).slice(1);
  const share = tcpKbps / payloadKbps;
  console.log(
    `${name}: TCP ${tcpKbps} of ${payloadKbps.toFixed(0)} kbit/s, ${(100 * share).toFixed(0)} %; ping ${pingMs} ms; ${ok} of ${detected} detected frames intact`,
  );
  if (name === 'clean' && !(share >= CLEAN_TARGET)) process.exitCode = 1;
}
