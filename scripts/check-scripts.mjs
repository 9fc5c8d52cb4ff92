// Usage: node scripts/check-scripts.mjs. Runs each measuring script briefly, so that a change of the source cannot
// break one unseen. Needs an up-to-date dist/, SoapySDR, Chromium and ffmpeg.
import { spawnSync } from 'node:child_process';
import { packagePath } from '../dist/base/package.js';
import { kernelSelection } from '../dist/dsp/kernels.js';

const RUNS = [
  ['bench.mjs', kernelSelection.choice],
  ['implementation-loss.mjs', '2'],
  ['interference.mjs', '2'],
  ['ldpc.mjs'],
  ['ldpc.mjs', 'floor', '20'],
  ['live-link.mjs', '0.5', '1', 'remote'],
  ['packet-latency.mjs', '1', '1', '100'],
  ['recording-length.mjs'],
  ['reproduce.mjs'],
  ['soak.mjs', '0.15'],
  ['statistics.mjs', '2'],
  ['video.mjs', '0.4'],
];
const HANG_MS = 300_000;

for (const [script, ...args] of RUNS) {
  const startedMs = performance.now();
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [packagePath(`scripts/${script}`), ...args],
    {
      // Certificates slow each start of Node, and no script uses TLS.
      env: { ...process.env, TRISLOT_BRIEF: '1', NODE_EXTRA_CA_CERTS: undefined },
      encoding: 'utf8',
      timeout: HANG_MS,
    },
  );
  // A renamed key does not throw, but shows in what is printed.
  const passed = status === 0 && !/\b(NaN|undefined)\b/.test(stdout);
  console.log(
    `${passed ? 'pass' : 'FAIL'}  ${script}, ${Math.round((performance.now() - startedMs) / 1000)} s`,
  );
  if (passed) continue;
  console.error(stdout + stderr);
  process.exitCode = 1;
}
