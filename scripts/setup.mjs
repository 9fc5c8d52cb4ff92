// Brings a checkout up to date: dependencies, native code, TypeScript. Quick when nothing changed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

async function run(command, args, shell = false) {
  // Standard output belongs to the command that follows, which may print JSON.
  const [status] = await once(spawn(command, args, { cwd: root, shell, stdio: ['ignore', 2, 2] }), 'close');
  if (status !== 0) process.exitCode = status ?? 1;
}

const modifiedMs = (path) => statSync(root + path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modifiedMs('node_modules/.package-lock.json') < modifiedMs('package-lock.json')) {
  // On Windows npm is a .cmd file, which only a shell can start.
  await run('npm ci --ignore-scripts --include=dev', [], true);
}
// Neither needs the other, and the TypeScript compiler uses one core.
const builds = ['scripts/build-native.mjs', 'scripts/build-typescript.mjs'];
if (!process.exitCode) await Promise.all(builds.map((script) => run(process.execPath, [script])));
