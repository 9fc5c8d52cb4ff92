// A built package seen from outside: its command and its two entry points.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

export const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
export const readJsonLines = (path) => readFileSync(path, 'utf8').trim().split('\n').map(JSON.parse);
export const digestOf = (bytes) => createHash('sha256').update(bytes).digest('hex').slice(0, 16);
export const keyedBy = (items, keyOf, valueOf = (item) => item) =>
  Object.fromEntries(items.map((item) => [keyOf(item), valueOf(item)]));

/** The length and two projections of each antenna: rounding barely moves them, and one wrong sample does. */
export function fingerprintOf(samples) {
  return samples.map((antenna) => [
    antenna.length,
    ...[0.7548776662, 0.569840291].map((chirp) =>
      antenna.reduce((sum, value, i) => sum + value * Math.cos(chirp * (i + 1) ** 2), 0),
    ),
  ]);
}

export function fingerprintOfFile(path) {
  return fingerprintOf([new Float32Array(Uint8Array.from(readFileSync(path)).buffer)]);
}

export function openBuild(root) {
  const manifest = readJson(join(root, 'package.json'));

  /** Resolves whatever the status. `child` on the promise is the running process. */
  function run(line, input) {
    const args = [join(root, manifest.bin.trislot), ...line.split(' ')];
    const { promise, resolve } = deferred();
    const options = { timeout: 100_000, killSignal: 'SIGKILL', maxBuffer: 2 ** 26 };
    const child = execFile(process.execPath, args, options, (_, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
    return Object.assign(promise, { child });
  }

  async function json(line, input) {
    const { status, stdout, stderr } = await run(`${line} --json`, input);
    if (stdout === '') throw new Error(`trislot ${line}: ${stderr}`);
    return { exitStatus: status, ...JSON.parse(stdout) };
  }

  const entry = (name) => import(pathToFileURL(join(root, manifest.exports[name].default)).href);
  return { root, manifest, run, json, entry };
}

function deferred() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return { promise, resolve };
}
