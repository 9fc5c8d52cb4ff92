/** @module-tag slow */
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { describeRecording } from '../../src/recording/describe.js';
import { mainScript } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';
import { closingSummary, describeSoapy, virtual } from '../support/soapysdr.js';
import {
  countIntactBytes,
  expectFilesKept,
  FILE_FLAGS,
  folderWithFile,
  readLog,
  withFaultAfterFrames,
} from '../support/survival.js';

/** These tests mostly wait, so they run side by side, which the helpers of support/cli.ts do not allow. */
function workplace(context) {
  const cwd = folderWithFile(context);
  const path = (name) => join(cwd, name);

  /** The signal, if any, is sent once `when` holds. */
  async function run(args, { signal, when } = {}) {
    const child = spawn(process.execPath, [mainScript, ...`${args} --freq 915M --rate 250k`.split(' ')], {
      cwd,
    });
    context.onTestFinished(() => void child.kill('SIGKILL'));
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
    const closed = new Promise((resolve) => child.on('close', (status, signal) => resolve(status ?? signal)));
    while (signal && child.exitCode === null && !when()) await sleep(20);
    if (signal) child.kill(signal);
    const status = await closed;
    return { ...output, status, json: () => JSON.parse(output.stdout) };
  }
  return { cwd, path, run, text: (name) => readFileSync(path(name), 'utf8') };
}

const lime = (...faults) => `--device ${virtual('lime', ...faults)}`;

describeSoapy('a driver that breaks down', () => {
  it.concurrent.for([
    ['abort_after', /^trislot: .* was lost: the driver aborted \(USB transfer failed.* is incomplete.*\n$/],
    ['hang_after', /^trislot: .* was lost: the driver did not return from .* is incomplete.*\n$/],
  ])('%s leaves the files of link, and one line', async ([fault, line], context) => {
    const { cwd, run } = workplace(context);
    const result = await withFaultAfterFrames((seconds) =>
      run(`link ${lime(`${fault}=${seconds}`)} ${FILE_FLAGS} --json`),
    );
    expect(result.stderr).toMatch(line);
    expectFilesKept(cwd, result);
    expect(readdirSync(cwd).sort()).toEqual(['a', 'b', 'log', 'r.sigmf-data', 'r.sigmf-meta']);
  });

  it.concurrent(
    'a hung receiver stops the other radio, and adds no lost frames to compare',
    SLOW,
    async (context) => {
      const { run, text } = workplace(context);
      const { status, stderr } = await withFaultAfterFrames((seconds) =>
        run(
          `compare ${lime('summary=1')} --rx-device ${virtual('lime', `serial=1,hang_after=${seconds}`)} --out x`,
        ),
      );
      expect(status).toBe(1);
      expect(closingSummary(stderr)).toMatchObject({ carriersLeftOn: 0, burstsLeftOpen: 0 });
      const { complete, error, points } = JSON.parse(text('x'));
      expect([complete, error]).toEqual([false, expect.stringContaining('did not return')]);
      // The transmitter went on for longer than the receiver had run.
      for (const { fer } of points[0].codes) expect(fer.value).toBeLessThan(0.25);
    },
  );

  it.concurrent(
    'a hang in closing fails a case that had gone well, and ends regress',
    SLOW,
    async (context) => {
      const { path, run, text } = workplace(context);
      const cases = ['one', 'two'].map((name) => ({ name, frames: 5 }));
      writeFileSync(path('suite.json'), JSON.stringify({ version: 1, cases }));
      expect((await run(`regress suite.json ${lime('hang_on_close=1')} --junit junit.xml`)).status).toBe(1);
      expect(text('junit.xml')).toMatch(/tests="2" failures="1" errors="1"[^]*did not return from close/);
    },
  );

  it.concurrent('a crash leaves an older file alone when nothing arrived', async (context) => {
    const { path, run, text } = workplace(context);
    writeFileSync(path('b'), 'older');
    const result = await run(`rx ${lime('crash_after=1.2')} --out b --json`);
    expect([result.status, text('b')]).toEqual([1, 'older']);
    expect(result.json().error).toContain('crashed (SIGSEGV)');
  });

  it.concurrent('Ctrl-C ends a transmitter whose driver hangs', SLOW, async (context) => {
    const { path, run } = workplace(context);
    const when = () => {
      const log = statSync(path('log'), { throwIfNoEntry: false });
      return log?.size > 0 && Date.now() > log.mtimeMs + 2000;
    };
    const result = await withFaultAfterFrames((seconds) =>
      run(`tx ${lime(`hang_after=${seconds}`)} --log log --json`, { signal: 'SIGINT', when }),
    );
    expect([result.status, result.json().error]).toEqual([1, expect.stringContaining('did not return')]);
  });

  it.concurrent('doctor names an abort as a problem', async (context) => {
    const result = await workplace(context).run(`doctor ${lime('abort_after=0.1')}`);
    expect([result.status, result.stdout]).toEqual([1, expect.stringMatching(/problem .*driver aborted/)]);
  });
});

describeSoapy('a run on a radio that is killed', () => {
  it.concurrent('leaves its recording, and its file with a note of the holes', async (context) => {
    const { cwd, path, run, text } = workplace(context);
    const when = () => ['b', 'r.sigmf-meta'].every((name) => existsSync(path(name)));
    expect((await run(`link ${lime()} ${FILE_FLAGS}`, { signal: 'SIGKILL', when })).status).toBe('SIGKILL');
    const holes = [...text('b.trislot-incomplete').matchAll(/^(\d+)-(\d+)$/gm)];
    const missing = holes.map(([, first, last]) => ({ start: Number(first), end: Number(last) + 1 }));
    expect(countIntactBytes(cwd, missing)).toBeGreaterThan(0);
    expect(describeRecording(path('r.sigmf-meta'), {}).sampleRateHz).toBe(250e3);
    const samplesInFrames = readLog(cwd).reduce(
      (sum, { ok, sampleCount }) => sum + (ok ? sampleCount : 0),
      0,
    );
    expect(statSync(path('r.sigmf-data')).size).toBeGreaterThan(8 * samplesInFrames);
  });

  it.concurrent('leaves its pcap', async (context) => {
    const { path, run } = workplace(context);
    const when = () => existsSync(path('x.pcap')) && statSync(path('x.pcap')).size > 24;
    const flags = '--waveform wifi --code siso --duration 30 --out x.pcap';
    expect((await run(`link ${lime()} ${flags}`, { signal: 'SIGKILL', when })).status).toBe('SIGKILL');
    const pcap = readFileSync(path('x.pcap'));
    let end = 24;
    while (end < pcap.length) end += 16 + pcap.readUInt32LE(end + 8);
    expect([pcap.readUInt32LE(0), end]).toEqual([0xa1b2c3d4, pcap.length]);
  });
});
