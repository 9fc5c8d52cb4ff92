// Brings a checkout up to date: dependencies, native code, TypeScript. Quick when nothing changed.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

function run(command, args, shell = false) {
  // Standard output belongs to the command that follows, which may print JSON.
  const { status } = spawnSync(command, args, { cwd: root, shell, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const modifiedMs = (path) => statSync(root + path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modifiedMs('node_modules/.package-lock.json') < modifiedMs('package-lock.json')) {
  // On Windows npm is a .cmd file, which only a shell can start.
  run('npm ci --ignore-scripts --include=dev', [], true);
}
run(process.execPath, ['scripts/build-native.mjs']);
run(process.execPath, ['scripts/build-typescript.mjs']);
