// Usage: node scripts/build-wasm.mjs [--check]. Builds native/wasm/kernels.wasm, which is committed so that installing
// needs no compiler. --check only compares it with what the sources give. The bytes repeat with Debian 12's clang.
import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const PACKAGES =
  'clang-14 lld-14 wasi-libc libc++-14-dev-wasm32 libc++abi-14-dev-wasm32 libclang-rt-14-dev-wasm32';
const TARGET = [
  '--target=wasm32-wasi',
  '-msimd128',
  '-mbulk-memory',
  '-mnontrapping-fptoint',
  '-msign-ext',
  '-mmutable-globals',
];
// Each JavaScript thread has an instance of its own, so nothing need be thread-local.
const COMPILE = [
  '-std=c++17',
  '-Dthread_local=',
  '-Wno-keyword-macro',
  '-O2',
  '-Wall',
  '-Wextra',
  '-Werror',
  '-fno-exceptions',
  '-fno-rtti',
  '-fno-math-errno',
  '-c',
];
// The stack lies first, so that overrunning it traps.
const LINK = [
  '-mexec-model=reactor',
  '-Wl,--strip-all,--stack-first,-z,stack-size=1048576,--export=__stack_pointer',
];

const native = fileURLToPath(new URL('../native', import.meta.url));
const output = join(native, 'wasm/kernels.wasm');
const kernels = readdirSync(join(native, 'kernels')).filter(
  (name) => name.endsWith('.cpp') && name !== 'addon.cpp',
);
const sources = ['wasm/host.cpp', ...kernels.sort().map((name) => `kernels/${name}`)];
const scratch = mkdtempSync(join(tmpdir(), 'trislot-wasm-'));
const objectOf = (source) => join(scratch, `${basename(source)}.o`);
const clang = (...args) => promisify(execFile)('clang++-14', [...TARGET, ...args], { cwd: native });

try {
  const waiting = [...sources];
  const compileAll = async () => {
    for (let source; (source = waiting.shift());) await clang(...COMPILE, source, '-o', objectOf(source));
  };
  await Promise.all(Array.from({ length: availableParallelism() }, compileAll));
  // An optimisation level here would run whichever wasm-opt is installed.
  await clang(...LINK, ...sources.map(objectOf), '-o', join(scratch, 'kernels.wasm'));
  const built = readFileSync(join(scratch, 'kernels.wasm'));
  if (!process.argv.includes('--check')) writeFileSync(output, built);
  else if (!built.equals(readFileSync(output)))
    throw new Error('native/wasm/kernels.wasm is not what the sources give; run node scripts/build-wasm.mjs');
} catch (thrown) {
  const error = /** @type {NodeJS.ErrnoException} */ (thrown);
  console.error(
    error.code === 'ENOENT' ? `${error.message}; on Debian: apt-get install ${PACKAGES}` : error.message,
  );
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
