import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packagePath } from '../../src/base/package.js';

export const mainScript = packagePath('dist/cli/main.js');

/** A folder that lasts as long as the running test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'trislot-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs the built command. Arguments are a list, or one string split at spaces. */
export function trislot(args, { cwd, env, input, onStart } = {}) {
  const list = typeof args === 'string' ? args.split(' ') : args;
  const child = spawn(process.execPath, [mainScript, ...list], { cwd, env: { ...process.env, ...env } });
  const [out, err] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => void child.kill('SIGKILL'));
  onStart?.(child);
  return new Promise((resolve) => {
    child.on('close', (status) => {
      const bytes = Buffer.concat(out);
      const stdout = bytes.toString();
      resolve({
        status,
        bytes,
        stdout,
        stderr: Buffer.concat(err).toString(),
        json: () => JSON.parse(stdout),
      });
    });
  });
}
