import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { Access } from '../../src/dashboard/access.js';
import { Client } from '../../src/dashboard/client.js';
import { powerSpectrumDb } from '../../src/dashboard/spectrum.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { connect, startDemo, until } from './support.js';

const SLOW = '--rate 500k --payload 200';

async function statusOf(port, path, headers = {}, method = 'GET') {
  const [response] = await once(
    request({ host: '127.0.0.1', port, path, headers, method, agent: false }).end(),
    'response',
  );
  response.resume();
  return response.statusCode;
}

describe('the demo server', () => {
  it('streams both codes, the paths and the spectrum, and obeys without a restart', async () => {
    const client = await connect((await startDemo(SLOW)).port);
    expect(client.hello).toMatchObject({
      protocol: 1,
      canControl: true,
      source: { kind: 'emulator', txAntennas: 2 },
    });
    const first = await client.status((status) => status.lanes.every((lane) => lane.frames > 20));
    expect(first.lanes.map((lane) => lane.txAntennas)).toEqual([1, 2]);
    // Only the latest of each kind counts: the first traces may lack the column of a code not yet heard.
    const columnsByKind = client.blocks
      .filter(({ values }) => values.length > 0)
      .map(({ kind, columns }) => [kind, columns]);
    expect(Object.fromEntries(columnsByKind)).toEqual({ 1: 2, 2: 52, 3: 5, 4: 256 });

    const settings = {
      codes: ['lei', 'alamouti', 'ren'],
      mod: '64qam',
      fec: '3/4',
      profile: 'awgn',
      snrDb: 30,
      cfoHz: 5000,
    };
    expect(await client.set(settings)).toEqual({ type: 'done' });
    // Frames in flight meet the old channel with the new format, until they leave the rolling figures.
    const changed = await client.status(
      ({ lanes, link }) =>
        lanes.length === 3 &&
        lanes[2].frames > 20 &&
        lanes[1].frameErrorRate === 0 &&
        Math.abs(link.cfoHz - 5000) < 20 &&
        Math.abs(link.snrDb - 30) < 0.3,
    );
    expect(changed.settings).toMatchObject(settings);
    expect(changed.lanes[1]).toMatchObject({ code: 'alamouti', mod: '64qam', frameErrorRate: 0 });
    await client.set({ transmit: false });
    await client.status(({ link }) => link.frames === 0);
  });

  it('freezes on a failed frame, and saves samples that hold it', async () => {
    const { port } = await startDemo(`${SLOW} --channel awgn --snr 30`);
    const client = await connect(port);
    await client.set({ freezeOnFailure: true });
    await client.status(({ link }) => link.frames > 20);
    // Noise that jumps between a frame's training and its header would cost the header, so it rises in a pause.
    await client.set({ transmit: false });
    await client.status(({ link }) => link.frames === 0);
    await client.set({ snrDb: 3 });
    await client.set({ transmit: true });
    const { failedFrame, seconds } = await client.status(({ settings }) => settings.frozen);
    expect(failedFrame.failure).toBe('crc');
    expect((await client.status()).seconds).toBe(seconds);

    const cwd = scratchFolder();
    writeFileSync(
      join(cwd, 'x.sigmf'),
      Buffer.from(await (await fetch(`http://127.0.0.1:${port}/capture`, { method: 'POST' })).arrayBuffer()),
    );
    await trislot('rx --in x.sigmf --log log', { cwd });
    const lines = readFileSync(join(cwd, 'log'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(expect.objectContaining({ sequence: failedFrame.index, failure: 'crc' }));
    await client.set({ frozen: false, freezeOnFailure: false });
    await client.status((status) => status.seconds > seconds);
  });

  it('shows a recording, repeated', async () => {
    const cwd = scratchFolder();
    await trislot('tx --frames 40 --payload 100 --code siso,lei --rate 500k --out r', { cwd });
    const client = await connect((await startDemo('--in r', { cwd })).port);
    const { lanes } = await client.status((status) => status.lanes[1]?.frames > 50);
    expect(lanes).toMatchObject([
      { code: 'siso', frameErrorRate: 0 },
      { code: 'lei', frameErrorRate: 0 },
    ]);
    expect((await client.set({ snrDb: 3 })).message).toMatch(/cannot be set on this source/);
  });

  it('queues nothing for a client that has not taken the last update', () => {
    const sent = [];
    const socket = { on() {}, send: (message) => sent.push(message), bufferedAmount: 0 };
    const client = new Client(socket, {}, undefined);
    client.offer(['first']);
    socket.bufferedAmount = 1;
    client.offer(['stale']);
    socket.bufferedAmount = 0;
    client.offer(['newest']);
    expect(sent).toEqual(['{}', 'first', 'newest']);
  });

  it('runs the example client', async () => {
    const { port } = await startDemo(SLOW);
    const example = spawn(process.execPath, [
      packagePath('examples/demo-client.mjs'),
      `ws://127.0.0.1:${port}/ws`,
    ]);
    onTestFinished(() => void example.kill());
    let text = '';
    example.stdout.on('data', (chunk) => (text += chunk));
    await until(() => /siso: EVM \d/.test(text));
  });
});

describe('its guards', () => {
  it('refuse other origins, other host names and other files', async () => {
    const { port } = await startDemo(SLOW);
    await expect(connect(port, { origin: 'http://other.example' })).rejects.toThrow('403');
    await expect(connect(port, { origin: `http://127.0.0.1:${Number(port) + 1}` })).rejects.toThrow('403');
    await expect(connect(port, { origin: 'null' })).rejects.toThrow('403');
    await expect(
      connect(port, { origin: 'http://other.example', headers: { host: 'other.example' } }),
    ).rejects.toThrow('403');
    await connect(port, { origin: `http://127.0.0.1:${port}` });
    expect(await statusOf(port, '/', { host: `localhost:${port}` })).toBe(200);
    expect(await statusOf(port, '/', { host: '127.0.0.1.other.example' })).toBe(403);
    expect(await statusOf(port, '/capture', { origin: 'http://other.example' }, 'POST')).toBe(403);
    expect([await statusOf(port, '/../../../package.json'), await statusOf(port, '/capture')]).toEqual([
      404, 404,
    ]);
  });

  it('let anyone watch beyond loopback, and give control only for the token', async () => {
    const access = new Access('0.0.0.0', ['Lab.Example']);
    expect(
      ['lab.example', 'other.example'].map((host) => access.refusal({ headers: { host } }) === undefined),
    ).toEqual([true, false]);
    expect(
      ['/ws', '/ws?token=guess', `/ws?token=${access.token}`].map((url) => access.canControl({ url })),
    ).toEqual([false, false, true]);
    // A name for loopback that the server does not know as such stands in for a wider address.
    const { port, token } = await startDemo(`${SLOW} --host 127.1`);
    const [viewer, owner] = [await connect(port), await connect(port, { query: `?token=${token}` })];
    expect((await viewer.set({ transmit: false })).message).toMatch(/token/);
    expect((await viewer.status()).settings.transmit).toBe(true);
    expect(await statusOf(port, '/capture', {}, 'POST')).toBe(403);
    expect((await owner.set({ transmit: false })).type).toBe('done');
  });

  it('answer bad messages, change nothing for them, and close on large or frequent ones', async () => {
    const { port } = await startDemo(SLOW);
    const client = await connect(port);
    const before = (await client.status()).settings;
    const bad = [
      { snrDb: 1e9 },
      { snrDb: '3' },
      { codes: ['../code.yaml'] },
      { mod: 'qpsk', mutedAntennas: [3] },
      { txGainsDb: [1] },
      { nonsense: 1 },
    ];
    for (const settings of bad) expect((await client.set(settings)).type).toBe('error');
    for (const text of ['', '{', Buffer.from('{}'), ...fc.sample(fc.json({ maxDepth: 2 }), 20)])
      expect((await client.ask(text)).type).toBe('error');
    expect((await client.status()).settings).toEqual(before);

    client.socket.send('x'.repeat(5000));
    expect((await once(client.socket, 'close'))[0]).toBe(1009);
    const flooder = await connect(port);
    for (let i = 0; i < 100; i++) flooder.socket.send('{}');
    expect((await once(flooder.socket, 'close'))[0]).toBe(1008);
  });

  it('name a busy port', async () => {
    const { port } = await startDemo(SLOW);
    expect(await trislot(`demo --no-open --port ${port}`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^trislot: port \d+ is already in use.*--port.*\n$/),
    });
  });
});

describe('the spectrum', () => {
  it('puts a half-scale tone at its frequency and −6 dBFS', () => {
    const spectrum = powerSpectrumDb(
      Float32Array.from({ length: 2048 }, (_, i) => 0.5 * Math.cos((Math.PI * ((i >> 1) - (i & 1))) / 2)),
    );
    expect(spectrum.indexOf(Math.max(...spectrum))).toBe(192);
    expect(spectrum[192]).toBeCloseTo(-6.02, 1);
  });
});
