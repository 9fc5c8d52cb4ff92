import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { supportedKernels } from '../../src/dsp/kernels.js';
import { Random } from '../../src/dsp/random.js';
import { mainScript, scratchFolder, trislot } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';

function workspace(bytes = 15_000) {
  const cwd = scratchFolder();
  const sent = Buffer.from(new Random(bytes).bytes(bytes));
  writeFileSync(join(cwd, 'in'), sent);
  return {
    cwd,
    sent,
    run: (args, options) => trislot(args, { cwd, ...options }),
    read: (name) => readFileSync(join(cwd, name)),
  };
}

describe('link', () => {
  it.each([0, 1, 1500, 1501, 700_000])('carries a file of %d bytes through fading', async (bytes) => {
    const { run, read, sent } = workspace(bytes);
    const result = await run(
      'link --in in --out out --channel EPA --doppler 100Hz --snr 30dB --cfo 200k --mod 16-QAM --json',
    );
    const frames = Math.max(1, Math.ceil(bytes / 1500));
    expect(result.json()).toMatchObject({
      framesSent: frames,
      framesDetected: frames,
      framesOk: frames,
      bytes,
      complete: true,
    });
    expect([result.status, read('out').equals(sent)]).toEqual([0, true]);
  });

  async function expectRepeatsOn(kernels) {
    const { run, read } = workspace();
    for (const [seed, log] of [
      [7, 'a'],
      [7, 'b'],
      [8, 'c'],
    ]) {
      const result = await run(
        `link --frames 40 --payload 100 --channel flat --doppler 2k --snr 4 --seed ${seed} --log ${log} --json`,
        { env: { TRISLOT_KERNELS: kernels } },
      );
      const { framesOk, framesLost } = result.json();
      expect(result.json().kernels).toBe(kernels);
      expect(framesOk + Object.values(framesLost).reduce((a, b) => a + b)).toBe(40);
    }
    expect(
      read('a')
        .toString()
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).index),
    ).toEqual([...Array(40).keys()]);
    expect([read('a').equals(read('b')), read('a').equals(read('c'))]).toEqual([true, false]);
  }

  // The quick ones are those that a user gets, with a compiler and without.
  for (const kernels of supportedKernels()) {
    const options = ['wasm', supportedKernels().at(-1)].includes(kernels) ? {} : SLOW;
    it(`runs on the ${kernels} kernels, and repeats exactly for a seed`, options, () =>
      expectRepeatsOn(kernels),
    );
  }

  it('paced in real time, sends as much signal as asked', async () => {
    const result = await trislot('link --duration 300ms --rate 1M --payload 100 --json');
    expect(result.json().framesOk).toBe(result.json().framesSent);
    expect(Math.abs(result.json().samples - 300_000)).toBeLessThan(3000);
  });

  it('fills holes from a repeat', async () => {
    const { run, read, sent } = workspace();
    expect((await run('link --in in --out out --repeat 2 --drop 1:60000 --snr 20')).status).toBe(0);
    expect(read('out').equals(sent)).toBe(true);
  });

  it('stops on SIGINT with its results, and a valid recording', async () => {
    const { cwd, run } = workspace();
    const onStart = (child) =>
      vi
        .waitUntil(() => existsSync(join(cwd, 'log')) && readFileSync(join(cwd, 'log')).length > 0, 60_000)
        .then(() => child.kill('SIGINT'));
    const result = await run('link --duration 100 --rate 1M --record r --log log --json', { onStart });
    expect(result.status).toBe(0);
    expect((await run('rx --in r --json')).json().framesOk).toBe(result.json().framesOk);
  });
});

describe('tx, channel and rx', () => {
  it('carry a file by way of recordings, which remember their numerology', async () => {
    const { run, read, sent } = workspace();
    await run('tx --in in --out a.sigmf-meta --numerology lte1.4 --code lei');
    await run('channel --in a.sigmf-data --out b --channel eva --snr 15 --rx-antennas 2');
    const result = await run('rx --in b --out out --json');
    expect(result.json()).toMatchObject({ framesOk: 10, bytes: 15_000, sampleRateHz: 1.92e6 });
    expect(read('out').equals(sent)).toBe(true);
  });

  it('work in a pipe, and set the SNR by the input’s own level', async () => {
    const { run, sent, cwd } = workspace(60_000);
    const { bytes } = await run('tx --in - --out - --code siso --gap 1ms', { input: sent });
    writeFileSync(
      join(cwd, 'loud.cf32'),
      new Float32Array(Uint8Array.from(bytes).buffer).map((value) => 3000 * value),
    );
    const noisy = await run('channel --in loud.cf32 --out - --rate 20M --snr 12');
    const result = await run('rx --in - --format cf32 --rate 20M --out -', { input: noisy.bytes });
    expect(result.bytes.equals(sent)).toBe(true);
    expect(result.stderr).toMatch(/SNR (11\.9|12\.[01]) dB/);
  });

  it.each([
    ['first', [0], [{ start: 0, end: 1500 }]],
    ['last', [9], [{ start: 13500, end: 15000 }]],
    ['two middle', [4, 5], [{ start: 6000, end: 9000 }]],
  ])('exit 1, list the hole and keep the rest without the %s frames', async (_, lost, missing) => {
    const { run, read, sent, cwd } = workspace();
    await run('tx --in in --out a');
    const data = read('a.sigmf-data');
    for (const frame of lost) data.fill(0, (frame * data.length) / 10, ((frame + 1) * data.length) / 10);
    writeFileSync(join(cwd, 'a.sigmf-data'), data);
    const result = await run('rx --in a --out out --json');
    expect([result.status, result.json().missing]).toEqual([1, missing]);
    expect(result.stderr).toContain(`${missing[0].start}-${missing[0].end - 1}`);
    expect(read('out').equals(sent.fill(0, missing[0].start, missing[0].end))).toBe(true);
  });

  it('know that a stream’s end is missing', async () => {
    const { run, read, sent, cwd } = workspace();
    await run('tx --in - --out a', { input: sent });
    truncateSync(join(cwd, 'a.sigmf-data'), read('a.sigmf-data').length - 100_003);
    expect((await run('rx --in a --out out --json')).json()).toMatchObject({
      missing: [{ start: 13500, end: null }],
      framesLost: { truncated: 1 },
    });
  });

  it('leave an older output alone when nothing arrives', async () => {
    const { run, read, sent, cwd } = workspace();
    writeFileSync(join(cwd, 'quiet.cu8'), Buffer.alloc(9999, 128));
    expect((await run('rx --in quiet.cu8 --rate 1M --out in')).status).toBe(1);
    expect([read('in').equals(sent), readdirSync(cwd)]).toEqual([true, ['in', 'quiet.cu8']]);
  });

  it('keep a valid shorter recording when the disk takes no more', async () => {
    const { run, cwd } = workspace();
    const limited = spawnSync(
      'bash',
      [
        '-c',
        'trap "" XFSZ; ulimit -f 2000; exec "$@"',
        '-',
        process.execPath,
        mainScript,
        'tx',
        '--frames',
        '100',
        '--out',
        'a',
      ],
      { cwd, encoding: 'utf8' },
    );
    expect([limited.status, limited.stderr]).toEqual([
      1,
      expect.stringMatching(/^trislot: cannot write "a.sigmf-data": .*\n$/),
    ]);
    expect((await run('rx --in a --json')).json().framesOk).toBe(5);
  });

  it('say so when the reader closes the pipe', async () => {
    const result = await trislot('tx --frames 1e6 --out -', {
      onStart: (child) => child.stdout.once('data', () => child.stdout.destroy()),
    });
    expect([result.status, result.stderr]).toEqual([
      1,
      expect.stringContaining('cannot write standard output'),
    ]);
  });
});

describe('bad usage', () => {
  it.each([
    ['link --code nonsense', /code "nonsense"/],
    ['link --snr loud', /--snr "loud"/],
    ['link --payload 1e6', /--payload must be a whole number from 1 to 16384/],
    ['link --frams 3', /--frames/],
    ['link --modulation=qpsk', /'--modulation=qpsk'; use --mod$/],
    ['sim --snr 10', /'--snr'; use --ebn0, /],
    ['compare --ebn0 10', /'--ebn0'; use --snr, /],
    ['rx a.cf32', /--in "a.cf32"/],
    ['link --in in --frames 3', /not both/],
    ['link --in in --out ./in', /already an input/],
    ['link --in missing', /no such file/],
    ['link --out no/folder', /no such file or folder/],
    ['link --out - --json', /--json/],
    ['link --dead-antenna 3', /dead antenna/],
    ['tx --frames 1', /--out/],
    ['tx --out a', /--frames/],
    ['tx --frames 1 --out no/folder', /no such file or folder/],
    ['rx', /--in/],
    ['rx --in in', /--format/],
    ['rx --in .', /folder/],
    ['channel --in in --format cs8 --rate 1M', /--out/],
  ])('%s exits 2 with one line', async (args, message) => {
    const { run, cwd } = workspace(10);
    const result = await run(args, { env: { TRISLOT_KERNELS: 'portable' } });
    expect([result.status, result.stdout, result.stderr.trim().split('\n')]).toEqual([
      2,
      '',
      [expect.stringMatching(message)],
    ]);
    expect(readdirSync(cwd)).toEqual(['in']);
  });

  it('names a kernel choice that does not exist', async () => {
    expect(await trislot('link', { env: { TRISLOT_KERNELS: 'sse9' } })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('sse9'),
    });
  });
});
