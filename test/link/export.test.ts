/** @module-tag slow */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { ArrayFile } from '../../src/files/arrays/array-file.js';
import { compare, link, receive } from '../../src/index.js';
import { trislot } from '../support/cli.js';
import { describeIf } from '../support/requirements.js';
import { workspace } from './support.js';

// Debian's packages serve Debian's interpreter, which need not be the first on the path.
const FIND = `import importlib.util as u; assert all(map(u.find_spec, ['numpy', 'scipy', 'matplotlib']))`;
const PYTHON = ['/usr/bin/python3', 'python3'].find((one) => spawnSync(one, ['-c', FIND]).status === 0);
const hasOctave = spawnSync('sh', ['-c', 'command -v octave-cli && command -v gnuplot']).status === 0;
const REMEDY =
  'apt install python3-numpy python3-scipy python3-matplotlib octave gnuplot-nox fonts-freefont-otf';

function run(program, args, cwd) {
  const env = { ...process.env, MPLBACKEND: 'agg', OPENBLAS_NUM_THREADS: '1' };
  return execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

const PRELUDE = `
import json, numpy as np
from numpy.testing import assert_allclose as close, assert_array_equal as equal
def load(name):
    if name.endswith('npz'): return dict(np.load(name))
    from scipy.io import loadmat
    def plain(key, value):
        if value.dtype == object: return np.array([cell[0] for cell in value.ravel()])
        return value if value.dtype.kind == 'c' else value.ravel()
    return {key: plain(key, value) for key, value in loadmat(name).items() if key[0] != '_'}
def agrees_with_log(run, name):
    log = [json.loads(line) for line in open(name)]
    assert len(log) == len(run['ok']) > 0
    for key in set(run) - {'version', 'sampleRateHz', 'frequencyHz', 'subcarrierHz', 'timeSeconds', 'channel', 'symbols', 'symbolCount'}:
        if run[key].dtype.kind == 'U':
            absent = 'none' if key == 'failure' else 'unknown'
            equal(run[key], [line.get(key.replace('modulation', 'mod'), absent) for line in log], key)
        elif key == 'effortCut': equal(run[key], [key in line for line in log], key)
        elif key == 'precoder': equal(run[key], [key in line if 'fec' in line else np.nan for line in log], key)
        else: close(run[key], [line.get(key, np.nan) for line in log], 1e-6, err_msg=key)
    close(run['timeSeconds'] * run['sampleRateHz'], run['startSample'])
    for line, row in zip(log, run['channel']):
        known = row[~np.isnan(row)]
        close(known.view(np.float32), line.get('channel', []), 1e-4)
`;
const python = (cwd, source) => run(PYTHON, ['-c', PRELUDE + source], cwd);
const octave = (cwd, source) => run('octave-cli', ['--norc', '--quiet', '--eval', source], cwd);

describeIf(PYTHON !== undefined && hasOctave, REMEDY, 'an export, in numpy, scipy and Octave', () => {
  it('holds a known channel and the log’s figures, for codes of different shapes', async () => {
    const { cwd, path } = workspace();
    const both = { exportsSymbols: true, seed: 1 };
    await link({
      ...both,
      frames: 5,
      code: ['siso', 'trislot'],
      payloadBytes: 100,
      rxAntennas: 3,
      channel: {
        snrDb: 40,
        gains: [
          [1, 0],
          [0, 0.5],
          [-0.8, 0],
          [0.6, 0.3],
          [0, -0.4],
          [0.9, 0],
        ],
      },
      exportPath: path('a.npz'),
      logPath: path('log'),
      logsChannel: true,
      recordPath: path('air.sigmf-meta'),
    });
    await receive({ ...both, inputPath: path('air.sigmf-meta'), exportPath: path('a.MAT') });
    python(
      cwd,
      `
gains = np.array([[1, .5j], [-.8, .6 + .3j], [-.4j, .9]])
for run in load('a.npz'), load('a.MAT'):
    agrees_with_log(run, 'log')
    h = run['channel']
    assert h.shape == (5, 3, 2, 52) and h.dtype == np.complex64
    assert run['version'] == 1 and run['sampleRateHz'] == 20e6
    equal(run['subcarrierHz'], 312500 * np.r_[-26:0, 1:27])
    assert np.isnan(h[::2, :, 1]).all()
    close(abs(h[:, 0, 0]), 1, atol=.03)
    error = abs(h[1::2] / h[1::2, :1, :1] - gains[:, :, None])
    # With two transmit antennas the estimator does worse on the outermost subcarriers.
    assert error[..., 1:-1].max() < .02 and error.max() < .07
    counts = run['symbolCount'].astype(int)
    assert counts[0] != counts[1] and run['symbols'].shape == (5, max(counts))
    assert (2 * counts >= run['channelBits']).all()
    for count, row in zip(counts, run['symbols']):
        assert np.isnan(row[count:]).all()
        close(abs(row[:count].copy().view(np.float32)), .5 ** .5, atol=.05)
`,
    );
    octave(
      cwd,
      `s = load('a.MAT');
      assert(size(s.channel), [5 3 2 52]);
      assert(squeeze(s.channel(2, :, :, 7)) / s.channel(2, 1, 1, 7), single([1 .5i; -.8 .6+.3i; -.4i .9]), .03);
      assert(all(isnan(s.channel(1, :, 2, :))(:)));
      assert(s.code(1:2), {'siso'; 'trislot'});
      assert(s.index(s.ok), (0:4)');
      assert(sum(!isnan(s.symbols), 2), s.symbolCount);`,
    );
  });

  it('puts 802.11’s estimates at their frequencies', async () => {
    const { cwd, path } = workspace();
    const echoes = [
      { delaySamples: 0, gain: [1, 0] },
      { delaySamples: 3, gain: [0, 0.5] },
    ];
    const options = { waveform: 'wifi', frames: 1, payloadBytes: 50, channel: { echoes, snrDb: 45 } };
    await link({ ...options, legacyMbps: 6, exportPath: path('48.npz') });
    await link({ ...options, mcs: 0, exportPath: path('52.npz') });
    python(
      cwd,
      `
for count in 48, 52:
    run = load(f'{count}.npz')
    gain = abs(run['channel'][0, 0, 0])
    known = ~np.isnan(gain)
    assert known.sum() == count
    shape = gain[known] / abs(1 + .5j * np.exp(-2j * np.pi * 3 * run['subcarrierHz'][known] / 20e6))
    close(shape, shape.mean(), .05)
`,
    );
  });

  it('gives every frame of a comparison its point and code, also past the end of a recording', async () => {
    const { cwd, path, readLog } = workspace();
    const options = { frames: 2, snrsDb: [30, -20, 25], channel: { profile: 'awgn' } };
    await compare({ ...options, role: 'tx', recordPath: path('air.cf32') });
    const samples = readFileSync(path('air.cf32'));
    writeFileSync(path('air.cf32'), samples.subarray(0, 8 * Math.floor((samples.length / 8) * 0.53)));
    const flags =
      '--frames 2 --snr 30,-20,25 --in air.cf32 --rate 20e6 --log log --log-channel --export a.mat';
    await trislot(`compare --role rx ${flags}`, { cwd });
    const log = readLog('log');
    expect(log.map(({ index, point, pointSnrDb, code }) => [index, point, pointSnrDb, code])).toEqual(
      Array.from({ length: 12 }, (_, n) => [n, n >> 2, options.snrsDb[n >> 2], ['siso', 'trislot'][n % 2]]),
    );
    expect([0, 5, 8, 11].map((n) => log[n].failure)).toEqual([undefined, 'missed', undefined, 'missed']);
    python(cwd, `run = load('a.mat'); agrees_with_log(run, 'log'); assert np.isnan(run['channel'][5]).all()`);
  });

  it('is kept when the run is interrupted or fails, and may be empty', async () => {
    const { cwd, path } = workspace();
    const controller = new AbortController();
    const options = { payloadBytes: 20, frames: 1e6, logsChannel: true };
    const files = (name) => ({ exportPath: path(name), logPath: path(`${name}.log`) });
    await link({
      ...options,
      ...files('a.npz'),
      signal: controller.signal,
      onFrame: () => controller.abort(),
    });
    const onFrame = () => {
      throw new Error('mine');
    };
    await expect(link({ ...options, ...files('a.mat'), onFrame })).rejects.toThrow('mine');
    writeFileSync(path('silence.cf32'), Buffer.alloc(8000));
    const silence = { inputPath: path('silence.cf32'), sampleRateHz: 20e6, exportsSymbols: true };
    for (const name of ['empty.npz', 'empty.mat']) await receive({ ...silence, exportPath: path(name) });
    expect(readdirSync(cwd).filter((name) => name.startsWith('.'))).toEqual([]);
    python(
      cwd,
      `
for kind in 'npz', 'mat':
    agrees_with_log(load('a.' + kind), f'a.{kind}.log')
    assert load('empty.' + kind)['channel'].shape == (0, 1, 1, 52)
`,
    );
  });

  it('keeps its order over several blocks, and the rows before one that a MAT file cannot hold', async () => {
    const { cwd, path } = workspace();
    for (const name of ['a.npz', 'a.mat']) {
      const file = new ArrayFile(path(name), [
        { name: 'word', type: 'text' },
        { name: 'z', type: 'complex64', leastShape: [1, 1] },
      ]);
      for (let row = 0; row < 1100; row++) {
        const values = Float32Array.from({ length: 4000 }, (_, n) => 4000 * row + n);
        file.add([row % 2 ? 'Ω-code' : 'a', { shape: [2, 1000], values }]);
      }
      const huge = ['b', { shape: [2, 2 ** 17], values: new Float32Array(2 ** 19) }];
      if (name === 'a.mat') expect(() => file.add(huge)).toThrow(/2 GiB.*keeps the first 1100/);
      await file.commit([]);
    }
    python(
      cwd,
      `
for run in load('a.npz'), load('a.mat'):
    equal(run['z'], np.arange(4400000, dtype=np.float32).view(np.complex64).reshape(1100, 2, 1000))
    equal(run['word'], ['a', 'Ω-code'] * 550)
`,
    );
  });

  it('is plotted by the examples of its page', async () => {
    const { cwd, read } = workspace();
    const page = readFileSync(packagePath('docs/export.md'), 'utf8');
    const blocks = (language) =>
      [...page.matchAll(RegExp('```' + language + '\n(.*?)\n```', 'gs'))].map((m) => m[1]);
    for (const line of blocks('sh')[0].split('\n'))
      expect((await trislot(line.replace('trislot ', ''), { cwd })).status).toBe(0);
    const isFade = 'assert np.nanmax(gain_db) - np.nanmin(gain_db) > 10; plt.close()';
    run(
      PYTHON,
      [
        '-c',
        blocks('python')
          .map((source) => `${source}\n${isFade}\n`)
          .join(''),
      ],
      cwd,
    );
    octave(cwd, `${blocks('matlab')[0]}\nassert(max(gain_db(:)) - min(gain_db(:)) > 10);`);
    for (const name of ['fade-numpy.svg', 'fade-octave.svg'])
      expect(String(read(name))).toContain('Gain (dB)');
    expect(String(read('fade-scipy.png'))).toMatch(/^.PNG/);
  });
});

describe('an export is refused', () => {
  it('under another extension, over an input, or where it cannot fit', async () => {
    const { path, read, sent } = workspace(10);
    symlinkSync(path('in'), path('in.npz'));
    await expect(link({ exportPath: path('a.csv') })).rejects.toThrow('must end in .npz or .mat');
    await expect(link({ inputPath: path('in'), exportPath: path('in.npz') })).rejects.toThrow('an input');
    await expect(link({ exportPath: path('no/a.npz') })).rejects.toThrow('no such file or folder');
    for (const job of [link, compare])
      await expect(job({ frames: 3e6, exportPath: path('a.mat') })).rejects.toThrow(/2 GiB.*\.npz/);
    expect([read('in'), existsSync(path('a.mat'))]).toEqual([sent, false]);
  });
});
