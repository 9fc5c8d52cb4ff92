import { existsSync, mkdirSync, statSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { link, receive, Receiver, transmit } from '../../src/index.js';
import { planOf } from '../../src/lab/sim/options.js';
import { zeroCounts } from '../../src/lab/sim/plan.js';
import { runSweep } from '../../src/lab/sim/sweep.js';
import { FrameLog } from '../../src/link/jobs/frame-log.js';
import { FileReceiver } from '../../src/link/payloads/file-receiver.js';
import { PayloadDecoder } from '../../src/waveforms/trislot/receiver/payload-decoder.js';
import { throughAir } from '../support/air.js';
import { trislot } from '../support/cli.js';
import { describeSoapy, virtual } from '../support/soapysdr.js';
import { inject, workspace } from './support.js';

const SLOW_TO_DECODE = { code: 'lei', mod: '256qam', threads: 2 };

/** A file of 400 frames, which is more than the rings hold, with every output. */
function fileLink(options = {}) {
  const { path, read, readLog, sent } = workspace(400 * 500);
  const paths = {
    inputPath: path('in'),
    outputPath: path('out'),
    logPath: path('log'),
    recordPath: path('r'),
  };
  const expectKept = (result, { but } = {}) => {
    expect(result.framesOk).toBeGreaterThan(0);
    expect(statSync(path('r.sigmf-data')).size).toBe(8 * result.samples);
    expect(existsSync(path('r.sigmf-meta'))).toBe(true);
    if (but !== 'log') expect(readLog('log').filter(({ ok }) => ok)).toHaveLength(result.framesOk);
    if (but === 'file') return;
    expect(result.bytes).toBe(500 * result.framesOk);
    expect(read('out').subarray(0, result.bytes).equals(sent.subarray(0, result.bytes))).toBe(true);
  };
  return { path, expectKept, run: (more) => link({ ...paths, payloadBytes: 500, ...options, ...more }) };
}

function failFromCall(owner, name, firstCall, message = 'injected') {
  const original = owner[name];
  let calls = 0;
  const spy = vi.spyOn(owner, name).mockImplementation(function (...args) {
    if (++calls >= firstCall) throw new Error(message);
    return original.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
}

describe('a thread that fails ends the run, is named, and loses nothing', () => {
  it.each([
    ['transmit', { thread: 'transmitter', at: 'crc', after: 380 }],
    ['emulator', { thread: 'emulator', at: 'ring', after: 90 }],
    ['receive', { thread: 'receiver', at: 'crc', after: 20 }],
  ])('%s', async (name, injected) => {
    const { run, expectKept } = fileLink();
    inject(injected);
    const result = await run();
    expect(result).toMatchObject({ error: `the ${name} thread failed: injected`, complete: false });
    expect([result.framesLost.missed, result.berAfterFec]).toEqual([0, 0]);
    expectKept(result);
  });

  it.each([
    ['throws', { at: 'crc', after: 2 }, 'injected'],
    ['dies', { at: 'crc', after: 2, exits: true }, 'it ended early, with status 0'],
    ['never starts', { at: 'start' }, 'injected'],
  ])('a decoding helper that %s', async (_, injected, cause) => {
    const { run, expectKept, path } = fileLink(SLOW_TO_DECODE);
    inject({ thread: 'helper', marker: path('marker'), ...injected });
    const result = await run();
    expect([result.error, result.framesLost.crc]).toEqual([`the decode thread failed: ${cause}`, 0]);
    expectKept(result);
  });

  it('the recorder, and then playback of what it kept', async () => {
    const { path } = workspace();
    inject({ thread: 'recorder', at: 'ring', after: 39 });
    const sent = await transmit({ frames: 1e6, payloadBytes: 100, outputPath: path('a') });
    expect(sent.error).toBe(
      `the recorder thread failed: injected; the recording holds only the first ${40 * 16384} samples`,
    );
    expect(statSync(path('a.sigmf-data')).size).toBe(40 * 16384 * 16);
    inject({ thread: 'playback', at: 'ring', after: 1 });
    const heard = await receive({ inputPath: path('a.sigmf-meta') });
    expect(heard).toMatchObject({ error: 'the playback thread failed: injected', samples: 2 * 196608 });
  });

  it.each([
    [{}, 'injected'],
    [{ exits: true }, 'it ended early, with status 0'],
  ])('a batch of a sweep, %j', async (injected, cause) => {
    inject({ thread: 'batch', at: 'start', ...injected });
    const plan = planOf({ code: ['siso'], mods: ['qpsk'], ebn0Db: [3] });
    const onFailure = vi.fn();
    await runSweep(plan, new Map([[0, zeroCounts()]]), { threads: 1, onFailure });
    expect(onFailure.mock.calls[0][0].message).toBe(`the batch thread failed: ${cause}`);
  });

  it('a command prints its summary and the first cause alone, and exits 1', async () => {
    inject({ thread: 'receiver', at: 'crc', after: 20, thenFailsToSave: true });
    const { status, stdout, stderr } = await trislot('link --frames 1e6 --record r', workspace());
    expect([status, stderr]).toEqual([1, 'trislot: the receive thread failed: injected\n']);
    expect(stdout).toMatch(/ [1-9]\d* ok/);
  });
});

describeSoapy('a radio’s stream thread that fails', () => {
  it.each([
    ['tx', 'transmit'],
    ['rx', 'receive'],
  ])('%s', async (direction, name) => {
    inject({ thread: `${direction} stream`, at: 'ring', after: 300 });
    const radio = `--device ${virtual('b210')} --freq 915M --rate 1M`;
    const result = await trislot(`link ${radio} --duration 100 --payload 100 --json`);
    expect([result.status, result.json().error]).toEqual([1, `the ${name} thread failed: injected`]);
  });
});

describe('a stage that fails ends the run, and the others keep their results', () => {
  it('the sink, whose failure to finish hides nothing', async () => {
    const { run, expectKept } = fileLink();
    failFromCall(FileReceiver.prototype, 'add', 5);
    failFromCall(FileReceiver.prototype, 'finish', 1, 'a later failure');
    const result = await run();
    expect(result).toMatchObject({ error: 'injected', complete: false });
    expectKept(result, { but: 'file' });
  });

  it('the log', async () => {
    const { run, expectKept } = fileLink();
    failFromCall(FrameLog.prototype, 'add', 5);
    const result = await run();
    expect(result.error).toBe('injected');
    expectKept(result, { but: 'log' });
  });

  it('finishing a file that has all its bytes', async () => {
    const { path } = workspace(100);
    const onFrame = () => mkdirSync(path('out'));
    const result = await link({ inputPath: path('in'), outputPath: path('out'), onFrame });
    expect(result).toMatchObject({
      error: expect.stringMatching(/cannot write/),
      complete: false,
      framesOk: 1,
    });
  });

  const mine = new Error('mine');
  it.each([
    [
      'throws',
      () => {
        throw mine;
      },
    ],
    ['rejects', () => Promise.reject(mine)],
  ])('a callback that %s', async (_, onFrame) => {
    const { run, expectKept } = fileLink();
    await expect(run({ onFrame })).rejects.toBe(mine);
    expectKept(mine.result);
  });
});

it('a receiver that has thrown inside a burst can be flushed', () => {
  const receiver = new Receiver();
  failFromCall(PayloadDecoder.prototype, 'decode', 1);
  expect(() => receiver.push(throughAir({ frames: 1, gap: 999 }).samples)).toThrow('injected');
  vi.restoreAllMocks();
  expect(receiver.flush()).toBeInstanceOf(Array);
});
