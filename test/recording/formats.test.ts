import { execFileSync, spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ZipFile } from 'yazl';
import { TrislotError } from '../../src/base/errors.js';
import { applyChannel, receive, transmit } from '../../src/index.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { file, gnuRadioFile, mat, npy, pair, readAll, sdriq, stored, VALUES, wav } from './support.js';

const TWO_ANTENNAS = [
  [0.5, -0.25, 0, 0.75],
  [-1, 0.125, -0.5, 0.25],
];
const TEN_SAMPLES = Array.from({ length: 10 }, (_, k) => [k / 16, -(k + 0.5) / 16]).flat();
const partOf = (values, part) => values.filter((_, index) => index % 2 === part);
const variable = (name, values = VALUES, type = 'cf64_le') => ({
  name,
  shape: [values.length / 2, 1],
  parts: [0, 1].map((part) => [9, stored(type, partOf(values, part))]),
});
const NPY = npy("'<c8'", 4, stored('cf32_le'));

async function npz(compress) {
  const zip = new ZipFile();
  zip.addBuffer(NPY, 'rx.npy', { compress, forceZip64Format: true, mtime: new Date(1e12) });
  zip.end({ forceZip64Format: true, comment: '' });
  return Buffer.concat(await zip.outputStream.toArray());
}

const DESCRIBED = {
  numpy: NPY,
  'a numpy archive': await npz(false),
  'a compressed numpy archive': await npz(true),
  MATLAB: mat([variable('rx')]),
  'compressed MATLAB': mat([variable('rx')], { level: 6 }),
  'big-endian MATLAB': mat([variable('rx', VALUES, 'cf64_be')], { bigEndian: true }),
  'SDRangel, 16 bits': sdriq(16, stored('ci16_le')),
  'SDRangel, 24 bits': sdriq(
    24,
    stored(
      'ci32_le',
      VALUES.map((value) => value / 256),
    ),
  ),
  WAV: wav({}),
  text: Buffer.from('I,Q\n0.5, -0.25\n-1, 0.125\n0, 0.75\n-0.5, 0.25\n'),
};

describe('a file that describes itself', () => {
  it.each(Object.entries(DESCRIBED))('%s is read as that, whatever its name and --format', (_, bytes) => {
    expect(readAll(file('x', bytes))).toMatchObject({ antennas: [VALUES], notices: [] });
    expect(readAll(file('x.cs8', bytes), { format: 'cu8', channels: 2 })).toMatchObject({
      antennas: [VALUES],
      notices: [expect.stringMatching(/--format is ignored/), expect.stringMatching(/--channels is ignored/)],
    });
  });

  it.each([
    [mat([], { version: '\0\x02' }), /7\.3.*'-v7'/],
    [Buffer.from('\x89HDF\r\n\x1a\n\0\0', 'latin1'), /HDF5/],
    [gzipSync(NPY), /unpack it first/],
    [Buffer.from('{"global": {"core:datatype": "cf32_le"}}'), /name it x.sigmf-meta/],
    [npy("'|O'", 4, Buffer.alloc(32)), /Python objects/],
    [npy("'<f4'", 8, stored('cf32_le')), /is real.*--format cf32/],
    [npy("'<c8'", '100, 50', Buffer.alloc(40_000)), /100×50.*flatten/],
    [npy("'<c8'", '2, 4', stored('cf32_le')), /cut off/],
  ])('is refused with the cause if it cannot be read (%#)', (bytes, message) =>
    expect(() => readAll(file('x.bin', bytes), { format: 'cs16' })).toThrow(message),
  );

  it('is not taken for raw IQ through a pipe either', () => {
    const piped = (bytes, format) => {
      const pipe = join(scratchFolder(), 'pipe');
      execFileSync('mkfifo', [pipe]);
      spawn('cp', [file('x', bytes), pipe]);
      return readAll(pipe, { format }, 1024).antennas;
    };
    const streamed = wav({ size: 0 });
    expect(piped(stored('cf32_le'), 'cf32')).toEqual([VALUES]);
    expect(piped(streamed, 'cs16')).toEqual([VALUES]);
    expect(() => piped(streamed, 'cf32')).toThrow(/WAV file.*name the file/);
    expect(() => piped(NPY, 'cf32')).toThrow(/numpy file.*name the file/);
  });

  it('is never what quiet raw samples look like', () => {
    const path = join(scratchFolder(), 'x.txt');
    const quiet = fc.array(fc.oneof(fc.constant(0), fc.integer({ min: -80, max: 80 })), {
      minLength: 64,
      maxLength: 200,
    });
    fc.assert(
      fc.property(
        quiet,
        fc.constantFrom(['cs8', 'ci8'], ['cu8', 'cu8'], ['cs16', 'ci16_le']),
        (steps, [format, type]) => {
          const values = [...steps, ...steps].map((step) => step / (format === 'cs16' ? 32768 : 128));
          writeFileSync(path, stored(type, values));
          expect(readAll(path, { format }, 999).antennas).toEqual([values]);
        },
      ),
      { seed: 1, numRuns: 300 },
    );
  });
});

describe('MATLAB and numpy', () => {
  it('asks which of several variables, and reads that one', () => {
    const path = file('x.mat', mat([variable('a'), variable('b', VALUES.toReversed())], { level: 1 }));
    expect(() => readAll(path)).toThrow(/--variable from "a", "b"/);
    expect(() => readAll(path, { variable: 'c' })).toThrow(/no variable "c", only "a", "b"/);
    expect(readAll(path, { variable: 'b' })).toMatchObject({ antennas: [VALUES.toReversed()], notices: [] });
    expect(readAll(file('x', NPY), { variable: 'b' }).notices).toEqual([
      expect.stringMatching(/--variable is ignored/),
    ]);
  });

  it('takes whole doubles that MATLAB stored narrower, each part in its own type', () => {
    const parts = [
      [2, Buffer.from([0, 200, 7])],
      [3, Buffer.from(Int16Array.of(-300, 1, 2).buffer)],
    ];
    expect(readAll(file('x', mat([{ name: 'x', shape: [1, 3], parts }]))).antennas).toEqual([
      [0, -300, 200, 1, 7, 2],
    ]);
  });

  it.each([0, 1, 9])('follows every plane of a long array compressed at level %i, and checks it', (level) => {
    const values = Array.from({ length: 60_000 }, (_, i) =>
      i % 9000 < 3000 ? 0 : Math.fround(Math.sin(i * i)),
    );
    const bytes = mat([{ ...variable('x', values), shape: [15_000, 2] }], { level });
    const { antennas } = readAll(file('x', bytes), {}, 4001);
    expect(antennas.map((antenna) => antenna.length)).toEqual([30_000, 30_000]);
    expect(antennas.flat().findIndex((value, i) => value !== values[i])).toBe(-1);
    bytes[bytes.length - 999] ^= 1;
    expect(() => readAll(file('x', bytes))).toThrow(/damaged/);
  });

  it('reads a cut-off array as far as it goes', () =>
    expect(readAll(file('x', NPY.subarray(0, -3)))).toMatchObject({
      antennas: [VALUES.slice(0, 6)],
      notices: ['the file is cut off after 3 of its 4 samples'],
    }));

  it('takes a real list as I and Q in turn when its type is named', () =>
    expect(readAll(file('x', npy("'<i2'", 8, stored('ci16_le'))), { format: 'cs16' })).toMatchObject({
      antennas: [VALUES],
      notices: [],
    }));
});

describe('GNU Radio’s meta files', () => {
  it.each(['inline.dat', 'detached.dat', 'detached.dat.hdr'])('%s, with an overflow', (name) =>
    expect(readAll(gnuRadioFile(name))).toMatchObject({
      antennas: [TEN_SAMPLES],
      gaps: [[6, 100]],
      sampleRateHz: 2e6,
      frequencyHz: 915e6,
      notices: [],
    }),
  );

  it.each([['extras.dat'], ['short-pairs.dat'], ['shorts.dat', 'cs16']])('%s', (name, format) =>
    expect(readAll(gnuRadioFile(name), { format })).toMatchObject({
      antennas: [TEN_SAMPLES],
      gaps: [],
      notices: [],
    }),
  );

  it('refuses real items, unless told their type', () =>
    expect(() => readAll(gnuRadioFile('shorts.dat'))).toThrow(/real.*--format cs16/));

  it('reads what follows the last header of a flowgraph that was killed', () => {
    const path = file('x.cf32', Buffer.concat([readFileSync(gnuRadioFile('inline.dat')), stored('cf32_le')]));
    expect(readAll(path)).toMatchObject({
      antennas: [[...TEN_SAMPLES, ...VALUES]],
      notices: [expect.stringMatching(/states 0 bytes.*holds 32/)],
    });
  });

  it('refuses a damaged header in the middle', () => {
    const bytes = readFileSync(gnuRadioFile('inline.dat')).fill(0xff, 203, 210);
    expect(() => readAll(file('x', bytes))).toThrow(/header at byte 203 is damaged/);
  });
});

describe('other recorders', () => {
  it('SDRangel states the rate and frequency', () =>
    expect(readAll(file('x', DESCRIBED['SDRangel, 16 bits']))).toMatchObject({
      sampleRateHz: 2e6,
      frequencyHz: 5.8e9,
    }));

  it('GQRX names the rate and frequency', () =>
    expect(readAll(file('gqrx_20260101_120000_915000000_2000000_fc.raw', stored('cf32_le')))).toMatchObject({
      antennas: [VALUES],
      sampleRateHz: 2e6,
      frequencyHz: 915e6,
    }));

  it('a WAV file has two channels for each tuner', () =>
    expect(readAll(file('x.wav', wav({ channels: 4 })))).toMatchObject({
      antennas: TWO_ANTENNAS,
      notices: [],
    }));

  it.each([8, 400])('a WAV file whose size is wrongly %i is read whole', (size) =>
    expect(readAll(file('x.wav', wav({ size })))).toMatchObject({
      antennas: [VALUES],
      notices: [expect.stringMatching(`states ${size} bytes of samples, but the file holds 16`)],
    }),
  );

  it('SigMF without a datatype takes --format', () => {
    const path = pair({ 'core:datatype': undefined }, stored('ci16_le'));
    expect(() => readAll(path)).toThrow(/give --format/);
    expect(readAll(path, { format: 'cs16' })).toMatchObject({ antennas: [VALUES], notices: [] });
  });
});

describe('a file for each antenna', () => {
  it('may differ in format and length', () =>
    expect(
      readAll([file('a', DESCRIBED.text), file('b.cs8', stored('ci8', [0.5, 0.25])), file('c', wav({}))]),
    ).toMatchObject({
      antennas: [
        [0.5, -0.25],
        [0.5, 0.25],
        [0.5, -0.25],
      ],
      sampleRateHz: 48000,
      notices: [expect.stringMatching(/differ in length/)],
    }));

  it('must share a rate, and be files', () => {
    expect(() => readAll([file('a', wav({})), gnuRadioFile('inline.dat')])).toThrow(/different sample rates/);
    expect(() => readAll([file('a', wav({})), '-'], { format: 'cs16' })).toThrow(/must be files/);
  });

  it('says when only one lost samples', () =>
    expect(readAll(['inline.dat', 'extras.dat'].map(gnuRadioFile)).notices).toEqual([
      expect.stringMatching(/out of step/),
    ]));

  it('goes from tx’s 12 bits, through the channel, to rx', async () => {
    const cwd = scratchFolder();
    const notices = [];
    const [sent, floats] = ['tx.sc16q11', 'tx.cf64'].map((name) => join(cwd, name));
    for (const outputPath of [sent, floats])
      await transmit({ outputPath, frames: 4, payloadBytes: 100, onNotice: (line) => notices.push(line) });
    expect(notices).toEqual(Array(2).fill(expect.stringMatching(/read them with --channels 2/)));
    const steps = new Int16Array(new Uint8Array(readFileSync(sent)).buffer);
    const exact = new Float64Array(new Uint8Array(readFileSync(floats)).buffer);
    expect(steps).toEqual(
      Int16Array.from(exact, (value) => Math.max(-2048, Math.min(2047, Math.round(2048 * value)))),
    );

    const inputPath = [0, 1].map((antenna) =>
      file(
        'x.sc16q11',
        steps.filter((_, i) => (i >> 1) % 2 === antenna),
      ),
    );
    const outputPath = join(cwd, 'heard.cs16');
    const passed = await applyChannel({ inputPath, outputPath, channel: { snrDb: 30 } });
    expect(passed.txAntennas).toBe(2);
    // One port is open, so the frames arrive only if the other file is read, whether it comes first or last.
    const open = file('open.cs16', Buffer.alloc(4 * passed.samples));
    expect((await receive({ inputPath: [open, outputPath] })).framesOk).toBe(4);
    const run = await trislot(['rx', '--json', '--in', outputPath, '--in', open, '--rx-antennas', '2']);
    expect(run.json().framesOk).toBe(4);
  });
});

it('channel says when values beyond full scale go into integers', async () => {
  const notices = [];
  const inputPath = file('x.csv', '900, -2000\n'.repeat(100));
  for (const name of ['x.cf32', 'x.cs16'])
    await applyChannel({
      inputPath,
      outputPath: join(scratchFolder(), name),
      sampleRateHz: 2e6,
      onNotice: (line) => notices.push(line),
    });
  expect(notices).toEqual([expect.stringMatching(/integer samples clip/)]);
});

it('meets any corruption of these formats with samples or one line', () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'x'), readFileSync(gnuRadioFile('detached.dat')));
  const originals = [
    ...Object.values(DESCRIBED).map((bytes) => ['y.txt', bytes]),
    ['y', Buffer.from('# t (s);x\r\n0;"(1,5+2j)"\r\n1;3e-1-4i\r\n2;nan\r\n', 'utf16le')],
    ['y', readFileSync(gnuRadioFile('extras.dat'))],
    ['y', readFileSync(gnuRadioFile('inline.dat'))],
    ['x.hdr', readFileSync(gnuRadioFile('detached.dat.hdr'))],
  ];
  const byte = fc.oneof(fc.nat(255), fc.nat(16), fc.constantFrom(0, 0xff, ...Buffer.from('09e-.,;"( \n')));
  const edits = fc.array(fc.tuple(fc.nat(9999), byte, fc.constantFrom(1, 1, 4, 8)), { maxLength: 3 });
  fc.assert(
    fc.property(
      fc.constantFrom(...originals),
      edits,
      fc.option(fc.nat(900), { freq: 2 }),
      ([name, original], changes, length) => {
        const [path, bytes] = [join(folder, name), Buffer.from(original)];
        for (const [at, value, run] of changes)
          bytes
            .subarray(at % bytes.length)
            .subarray(0, run)
            .fill(value);
        writeFileSync(path, bytes.subarray(0, length ?? undefined));
        try {
          expect(readAll(path, {}, 64).antennas.flat().length).toBeLessThanOrEqual(bytes.length);
        } catch (error) {
          if (!(error instanceof TrislotError) || error.message.includes('\n')) throw error;
        }
      },
    ),
    { seed: 1, numRuns: Number(process.env.TRISLOT_FUZZ_RUNS ?? 1200) },
  );
});
