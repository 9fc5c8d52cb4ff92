// Usage: node scripts/check-ports.mjs [clang] [arm64]. Builds the kernels with another compiler or for another
// processor, without warnings, and runs the differential tests on them. Needs an up-to-date build, and on Debian
// clang-14, or g++-aarch64-linux-gnu and qemu-user.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../dist/base/package.js';

const PORTS = {
  clang: { compiler: ['clang++-14', '-march=native'], runner: [] },
  arm64: { compiler: ['aarch64-linux-gnu-g++', '-static'], runner: ['qemu-aarch64'] },
};
/** Node keeps 192 KiB of a worker's stack from JavaScript, so a kernel can count on no more. */
const MOST_FRAME_BYTES = 128 * 1024;
const FLAGS = ['-std=c++17', '-O3', '-fno-math-errno'];
const WARNINGS = ['-Wall', '-Wextra', `-Wframe-larger-than=${MOST_FRAME_BYTES}`, '-Werror'];
const TESTS = [
  'test/ofdm',
  'test/fec',
  'test/stbc/decoder',
  'test/stbc/priors',
  'test/channel/emulator',
  'test/dsp',
  'test/conditioning',
  'test/lab/sim.test',
];
/** The suites that compare compiled kernels with their specifications, or with brute force. */
const SUITES = '(native (?!fuzzed)|with priors)';
/** Long, and only on the host's own kernels. */
const EXCEPT = '(?!.*(union bound|sum-product))';

const sources = readdirSync(packagePath('native/kernels'))
  .filter((name) => name.endsWith('.cpp') && name !== 'addon.cpp')
  .map((name) => `native/kernels/${name}`);
const addon = createRequire(import.meta.url)(packagePath('native/kernels/build/Release/baseline.node'));
const kernelNames = Object.keys(addon.kernels);

function succeeds(commandLine, env = {}) {
  const [command, ...args] = commandLine;
  const options = { cwd: packagePath('.'), env: { ...process.env, ...env } };
  const { status, error } = spawnSync(command, args, { ...options, stdio: 'inherit' });
  if (error) console.error(error.message);
  return status === 0;
}

/** Why a port fails, or undefined if it passes. */
function failureOf({ compiler, runner }, folder) {
  const [server, log] = ['server', 'kernels.txt'].map((name) => join(folder, name));
  const build = [...compiler, ...FLAGS, ...WARNINGS, 'test/ports/kernel-server.cpp', ...sources];
  if (!succeeds([...build, '-o', server])) return 'it does not build';
  writeFileSync(log, '');
  const env = { TRISLOT_KERNEL_SERVER: JSON.stringify([...runner, server]), TRISLOT_KERNEL_LOG: log };
  const vitest = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run'];
  if (!succeeds([...vitest, ...TESTS, '-t', SUITES + EXCEPT], env)) return 'a test failed';
  const called = readFileSync(log, 'utf8').split('\n');
  const missed = kernelNames.filter((name) => !called.includes(name));
  return missed.length > 0 ? `no test ran ${missed.join(', ')}` : undefined;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PORTS);
if (!names.every((name) => Object.hasOwn(PORTS, name))) {
  console.error(`choose from ${Object.keys(PORTS).join(', ')}`);
  process.exit(2);
}
const scratch = mkdtempSync(join(tmpdir(), 'trislot-ports-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const name of names) {
  const failure = failureOf(PORTS[name], scratch);
  console.log(failure ? `FAIL  ${name}: ${failure}` : `pass  ${name}: all ${kernelNames.length} kernels`);
  if (failure) process.exitCode = 1;
}
