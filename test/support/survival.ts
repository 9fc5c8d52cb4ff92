import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Random } from '../../src/dsp/random.js';

/** Too long to cross before the radio is lost. */
const SENT = Buffer.from(new Random(1).bytes(3_000_000));

export const FILE_FLAGS = '--in a --out b --record r.sigmf-meta --log log';

/** A scratch folder with the file `a`. It takes the test's context, so that tests can run side by side. */
export function folderWithFile({ onTestFinished }) {
  const cwd = mkdtempSync(join(tmpdir(), 'trislot-'));
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  writeFileSync(join(cwd, 'a'), SENT);
  return cwd;
}

const nothingArrived = ({ status, stdout }) => status === 2 || stdout.includes('"framesOk": 0');

/** A fault comes by the clock, and on a busy host that can be before the first frame; then it is put off. */
export async function withFaultAfterFrames(run, wasTooSoon = nothingArrived) {
  for (let seconds = 1.5; ; seconds *= 2) {
    const result = await run(seconds);
    if (!wasTooSoon(result) || seconds > 10) return result;
  }
}

export function readLog(cwd) {
  const lines = readFileSync(join(cwd, 'log'), 'utf8').split('\n');
  expect(lines.pop()).toBe('');
  return lines.map((line) => JSON.parse(line));
}

/** Every byte outside the ranges called missing is the one that was sent. Gives their number. */
export function countIntactBytes(cwd, missing) {
  const received = readFileSync(join(cwd, 'b'));
  let [position, intact] = [0, 0];
  for (const { start, end } of missing) {
    expect(received.subarray(position, start).equals(SENT.subarray(position, start))).toBe(true);
    intact += start - position;
    position = end;
  }
  expect(position).toBe(SENT.length);
  return intact;
}

/** After a run with FILE_FLAGS and --json: the files hold all that the result speaks of. */
export function expectFilesKept(cwd, result) {
  const { bytes, complete, missing, samples, framesOk } = result.json();
  expect([result.status, complete]).toEqual([1, false]);
  expect(bytes).toBeGreaterThan(0);
  expect(countIntactBytes(cwd, missing)).toBe(bytes);
  expect(readLog(cwd).filter(({ ok }) => ok)).toHaveLength(framesOk);
  expect(JSON.parse(readFileSync(join(cwd, 'r.sigmf-meta'), 'utf8')).captures.length).toBeGreaterThan(0);
  expect(readFileSync(join(cwd, 'r.sigmf-data'))).toHaveLength(8 * samples);
}
