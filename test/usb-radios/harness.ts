import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../src/base/package.js';
import { isAvailable } from '../../src/radio/soapysdr/index.js';
import { mainScript } from '../support/cli.js';
import { describeIf } from '../support/requirements.js';

const runScript = packagePath('test/usb-radios/run');

/** The `--device` that opens each radio of the stand-in. */
export const DEVICES = {
  b210: 'driver=uhd',
  bladerf: 'driver=bladerf',
  hackrf: 'driver=hackrf',
  rtlsdr: 'driver=rtlsdr',
};

/** `run` exits with 2 without the drivers. A stand-in that does not compile must fail the tests, not skip them. */
const unpacked = isAvailable() && spawnSync(runScript, ['--ready']).status !== 2;

export function describeRealDrivers(name, suite) {
  const remedy = 'test/usb-radios/run --download, on Debian 12 with libsoapysdr-dev and iproute2';
  return describeIf(unpacked, remedy, name, suite);
}

/** The tests are about what reaches the chip, not about whether this host is fast enough. */
const FORGIVING_CLOCK = { MOCK_PATIENCE: '0.5' };

/** For streams that must lose nothing: the clock slows down with the load of the host, to a tenth at the least. */
export const YIELDING_CLOCK = { MOCK_YIELD: '0.1' };
/** For the HackRF and the RTL-SDR, whose long buffers must still leave often enough for the streams' watchdogs. */
export const LONG_BUFFER_CLOCK = { MOCK_YIELD: '0.3' };

function readRecord(path) {
  if (!existsSync(path)) return [];
  const wholeLines = readFileSync(path, 'utf8').split('\n').slice(0, -1);
  return wholeLines.map((line) => JSON.parse(line));
}

/**
 * Runs a command over the stand-in, with `radios` such as 'b210' or 'hackrf,rtlsdr' on the bus. The result's
 * `events` are the stand-in's record. `onEvent(event, child)` sees them as they come.
 */
export async function runOverStandIn(
  radios,
  command,
  { cwd, env, onEvent, onStart, timeoutMs = 100_000 } = {},
) {
  const folder = mkdtempSync(join(tmpdir(), 'trislot-usb-'));
  const record = join(folder, 'record.jsonl');
  const child = spawn(runScript, [radios, ...command], {
    cwd: cwd ?? folder,
    env: { ...process.env, MOCK_RECORD: record, ...FORGIVING_CLOCK, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: timeoutMs,
    killSignal: 'SIGKILL',
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
  onStart?.(child);

  let seen = 0;
  const watch = () => {
    for (const event of readRecord(record).slice(seen)) {
      seen++;
      onEvent(event, child);
    }
  };
  const watcher = onEvent && setInterval(watch, 20);
  const [status, signal] = await new Promise((resolve) => child.on('close', (...end) => resolve(end)));
  clearInterval(watcher);
  const events = readRecord(record);
  rmSync(folder, { recursive: true, force: true });
  return { ...output, status, signal, events, json: () => JSON.parse(output.stdout) };
}

/** Runs the built command over the stand-in. Arguments are a list, or one string split at spaces. */
export function trislotOver(radios, args, options) {
  const list = typeof args === 'string' ? args.split(' ') : args;
  return runOverStandIn(radios, [process.execPath, mainScript, ...list], options);
}

/** Calls the library's `transmit`, `receive` or `link` for each `[name, options]`, all in one process. */
export function jobsOver(radios, jobs, options) {
  const script = packagePath('test/usb-radios/jobs.mjs');
  return runOverStandIn(radios, [process.execPath, script, JSON.stringify(jobs)], options);
}

/** Like `scratchFolder`, for a concurrent test, which must hand over its context. */
export function folderFor({ onTestFinished }) {
  const folder = mkdtempSync(join(tmpdir(), 'trislot-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
