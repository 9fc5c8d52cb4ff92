// Usage: node scripts/check-ports.mjs [clang] [arm64]. Builds the kernels with another compiler or for another
// processor, without warnings, and runs the differential tests on them. Needs an up-to-date build, and on Debian
// clang-14, or g++-aarch64-linux-gnu and qemu-user.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../dist/base/package.js';

const PORTS = {
  clang: { compiler: ['clang++-14', '-march=native'], runner: [] },
  arm64: { compiler: ['aarch64-linux-gnu-g++', '-static'], runner: ['qemu-aarch64'] },
};
const FLAGS = ['-std=c++17', '-O3', '-fno-math-errno', '-Wall', '-Wextra', '-Werror'];
const TESTS = [
  'test/ofdm',
  'test/fec',
  'test/stbc/decoder',
  'test/stbc/priors',
  'test/channel/emulator',
  'test/dsp',
  'test/conditioning',
];
/** The suites that compare compiled kernels with their specifications, or with brute force. */
const SUITES = 'native (?!fuzzed)|with priors';

const kernels = readdirSync(packagePath('native/kernels')).filter(
  (name) => name.endsWith('.cpp') && name !== 'addon.cpp',
);
const sources = ['test/ports/kernel-server.cpp', ...kernels.map((name) => `native/kernels/${name}`)];
const scratch = mkdtempSync(join(tmpdir(), 'trislot-ports-'));
const options = { cwd: packagePath('.'), stdio: /** @type {const} */ ('inherit') };
try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PORTS)) {
    const { compiler, runner } = PORTS[name];
    const server = join(scratch, name);
    execFileSync(compiler[0], [...compiler.slice(1), ...FLAGS, ...sources, '-o', server], options);
    const env = { ...process.env, TRISLOT_KERNEL_SERVER: JSON.stringify([...runner, server]) };
    const { status } = spawnSync('npx', ['vitest', 'run', ...TESTS, '-t', SUITES], { ...options, env });
    console.log(`${status === 0 ? 'pass' : 'FAIL'}  ${name}`);
    if (status !== 0) process.exitCode = 1;
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
