import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import fc from 'fast-check';
import { create } from 'tar';
import { describe, expect, it } from 'vitest';
import { TrislotError } from '../../src/base/errors.js';
import { RecordingWriter } from '../../src/recording/writer.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeWithFixtures, fixtures } from '../support/requirements.js';
import { file, pair, readAll, stored, VALUES, wav } from './support.js';

describe('reading SigMF', () => {
  const types = [
    'ci8',
    'cu8',
    ...['cf32', 'cf64', 'ci16', 'ci32', 'cu16', 'cu32'].flatMap((type) => [`${type}_le`, `${type}_be`]),
  ];
  it.each(types)('%s, with one channel and two', (type) => {
    expect(readAll(pair({ 'core:datatype': type }, stored(type))).antennas).toEqual([VALUES]);
    expect(readAll(pair({ 'core:datatype': type, 'core:num_channels': 2 }, stored(type))).antennas).toEqual([
      [0.5, -0.25, 0, 0.75],
      [-1, 0.125, -0.5, 0.25],
    ]);
  });

  it.each(['', '.sigmf-meta', '.sigmf-data', '.sigmf-', '.sigmf'])('by a name ending in "%s"', (suffix) => {
    expect(readAll(pair({}, stored('cf32_le')) + suffix).antennas).toEqual([VALUES]);
  });

  it('with header and trailing bytes, several captures and a gap between them', () => {
    const data = Buffer.concat([
      Buffer.from('abc'),
      stored('ci16_be', VALUES.slice(0, 2)),
      Buffer.from('defgh'),
      stored('ci16_be', VALUES.slice(2)),
      Buffer.from('trailer'),
    ]);
    const captures = [
      { 'core:sample_start': 100, 'core:header_bytes': 3, 'core:global_index': 0 },
      { 'core:sample_start': 101, 'core:header_bytes': 5, 'core:global_index': 1 },
      { 'core:sample_start': 103, 'core:global_index': 53 },
    ];
    const global = { 'core:datatype': 'ci16_be', 'core:offset': 100, 'core:trailing_bytes': 7 };
    expect(readAll(pair(global, data, { captures }))).toMatchObject({
      antennas: [VALUES],
      gaps: [[3, 50]],
      notices: [],
    });
  });

  it('with a cut-off last sample', () => {
    expect(readAll(pair({}, stored('cf32_le').subarray(0, -3)))).toMatchObject({
      antennas: [VALUES.slice(0, 6)],
      notices: [expect.stringMatching(/cut off/)],
    });
  });

  it('with metadata that bends the schema', () => {
    const path = pair({}, Buffer.alloc(0));
    writeFileSync(`${path}.bin`, stored('ci16_le'));
    const text =
      '{"global": {"core:datatype": "CI16", "core:dataset": "C:\\\\old\\\\r.bin", "core:sample_rate": "2e6", "x": NaN, "y": "NaN,]",},\r\n"captures": {"core:frequency": null}}';
    writeFileSync(`${path}.sigmf-meta`, Buffer.from(`\ufeff${text}`, 'utf16le'));
    expect(readAll(path)).toMatchObject({ antennas: [VALUES], sampleRateHz: 2e6 });
  });

  it('with more annotations than would fit in memory as objects', () => {
    const annotations = Array(200_000).fill({
      'core:sample_start': 0,
      'core:comment': 'a "quoted" ] bracket \\',
    });
    const path = pair({}, stored('cf32_le'), { annotations, captures: [{ 'core:frequency': 5 }] });
    expect(readAll(path)).toMatchObject({ antennas: [VALUES], frequencyHz: 5 });
  });

  it('as a collection, on disk and in an archive with long names', () => {
    const [outer, name] = [scratchFolder(), 'n'.repeat(120)];
    const folder = join(outer, 'set');
    mkdirSync(folder);
    pair({}, stored('cf32_le'), {}, folder, name);
    pair({ 'core:datatype': 'ci8' }, stored('ci8', VALUES.toReversed()), {}, folder, 'b');
    writeFileSync(
      join(folder, 'both.sigmf-collection'),
      JSON.stringify({ collection: { 'core:streams': [{ name }, ['b', 'hash']] } }),
    );
    create({ sync: true, file: join(outer, 'all.sigmf'), cwd: outer }, ['set']);
    for (const path of [join(folder, 'both'), join(outer, 'all.sigmf')])
      expect(readAll(path).antennas).toEqual([VALUES, VALUES.toReversed()]);
  });

  it.each([
    [{ 'core:datatype': 'rf32_le' }, /real/],
    [{ 'core:datatype': 'cf16' }, /unknown sample type/],
    [{ 'core:datatype': undefined }, /no core:datatype/],
    [{ 'core:num_channels': 1e9 }, /num_channels/],
    [{ 'core:sample_rate': 'fast' }, /not a number/],
    [{ 'core:extensions': [{ name: 'trislot', version: '2.0.0' }] }, /newer trislot/],
  ])('refuses %j by name', (global, message) =>
    expect(() => readAll(pair(global, Buffer.alloc(8)))).toThrow(message),
  );
});

describe('reading raw IQ and WAV', () => {
  it.each([
    ['cf32', 'cf32_le'],
    ['cs16', 'ci16_le'],
    ['cs8', 'ci8'],
    ['cu8', 'cu8'],
    ['cf64', 'cf64_le'],
  ])('%s by flag and by extension', (format, type) => {
    expect(readAll(file('x.bin', stored(type)), { format: format.toUpperCase() }).antennas).toEqual([VALUES]);
    expect(readAll(file(`x.${format}`, stored(type))).antennas).toEqual([VALUES]);
    expect(() => readAll(file('x.bin', stored(type)))).toThrow(/--format/);
  });

  it.each([
    ['16 bits', {}],
    ['8 bits', { bits: 8, data: stored('cu8') }],
    ['24 bits, extensible', { bits: 24, data: stored('ci24_le'), extensible: true }],
    ['float', { tag: 3, bits: 32, data: stored('cf32_le') }],
    ['a size of 0', { size: 0 }],
    ['RF64', { magic: 'RF64', size: 2 ** 32 - 1 }],
  ])('WAV with %s', (_, options) => {
    expect(readAll(file('x.WAV', wav(options)))).toMatchObject({ antennas: [VALUES], sampleRateHz: 48000 });
  });

  it('refuses a mono WAV', () =>
    expect(() => readAll(file('x.wav', wav({ channels: 1 })))).toThrow(/exactly two/));

  it('meets any corruption with samples or one line', () => {
    const folder = scratchFolder();
    const captures = [
      { 'core:sample_start': 0, 'core:header_bytes': 10 },
      { 'core:sample_start': 2, 'core:global_index': 77 },
    ];
    pair(
      { 'core:num_channels': 2, 'core:offset': 10, 'core:sample_rate': 100 },
      Buffer.alloc(99),
      { captures },
      folder,
    );
    create({ sync: true, file: join(folder, 'a.sigmf'), cwd: folder }, ['r.sigmf-meta', 'r.sigmf-data']);
    writeFileSync(join(folder, 'w.wav'), wav({ extensible: true }));
    const originals = ['r.sigmf-meta', 'a.sigmf', 'w.wav'].map((name) => [
      join(folder, name),
      readFileSync(join(folder, name)),
    ]);
    const edits = fc.array(
      fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0123456789e-."[]{}')))),
      { maxLength: 4 },
    );
    fc.assert(
      fc.property(
        fc.constantFrom(...originals),
        edits,
        fc.option(fc.nat(1200)),
        ([path, original], changes, length) => {
          const bytes = Buffer.from(original);
          for (const [at, value] of changes) bytes[at % Math.min(bytes.length, 1200)] = value;
          writeFileSync(path, bytes.subarray(0, length ?? undefined));
          try {
            readAll(path, {}, 64);
          } catch (error) {
            expect(error).toBeInstanceOf(TrislotError);
            expect(error.message).not.toContain('\n');
          }
        },
      ),
      { numRuns: 3000 },
    );
  });
});

describe('a gap', () => {
  it('keeps its length in a recording, also where that is one sample or unknown', () => {
    const path = join(scratchFolder(), 'r');
    const writer = new RecordingWriter(path, { antennas: 1, sampleRateHz: 1e6 });
    for (const losses of [[], [1], [Infinity], [5, Infinity, 5], [9]]) {
      for (const lost of losses) writer.markGap(lost);
      writer.write([Float32Array.from(VALUES)]);
    }
    writer.close();
    expect(readAll(path).gaps.map(([, lost]) => lost)).toEqual([1, Infinity, Infinity, 9]);
  });

  it('of one sample is of unknown length only in the first release’s recordings', () => {
    const captures = [0, 1].map((n) => ({ 'core:sample_start': 2 * n, 'core:global_index': 3 * n }));
    const gapsOf = (global) => readAll(pair(global, stored('cf32_le'), { captures })).gaps;
    expect(gapsOf({ 'core:extensions': [{ name: 'trislot', version: '1.0.0' }] })).toEqual([[2, Infinity]]);
    expect(gapsOf({})).toEqual([[2, 1]]);
  });
});

it.each([
  [[1e9, 1e9, undefined], []],
  [[1e9, 1e9, 2e9], [expect.stringMatching(/retuned to 2 GHz at sample 2.*as 1 GHz/)]],
])('SigMF captures at %j Hz', (frequencies, expected) => {
  const captures = frequencies.map((hz, n) => ({ 'core:sample_start': n, 'core:frequency': hz }));
  expect(readAll(pair({}, stored('cf32_le'), { captures })).notices).toEqual(expected);
});

describe('writing', () => {
  it.each(['r', 'r.sigmf-data', 'r.cs16', 'r.cu8', 'r.cf64', 'r.sc16q11'])(
    '%s reads back, and appears only when closed',
    (name) => {
      const folder = scratchFolder();
      const writer = new RecordingWriter(join(folder, name), { antennas: 2, sampleRateHz: 1e6 });
      const samples = [Float32Array.from(VALUES), Float32Array.from(VALUES.toReversed())];
      writer.write(samples);
      writer.markGap(9);
      writer.write(samples);
      expect(readdirSync(folder).filter((entry) => !entry.endsWith('.part'))).toEqual([]);
      writer.close();
      const { antennas, gaps } = readAll(join(folder, name), { channels: 2 });
      expect(antennas).toEqual(samples.map((one) => [...one, ...one]));
      expect(gaps).toEqual(/\.s?c/.test(name) ? [] : [[4, 9]]);
    },
  );
});

describeWithFixtures('other people’s recordings', () => {
  const sigmf = (path) => join(fixtures, 'sigmf', path);

  it('sigmf-python’s pair, archive and collection hold the same samples', () => {
    const [both, archive, collection] = [
      'two-channel.sigmf-meta',
      'two-channel.sigmf',
      'pair.sigmf-collection',
    ].map((name) => readAll(sigmf(`sigmf-python/${name}`), {}, 999));
    expect(both).toMatchObject({ sampleRateHz: 20e6, frequencyHz: 2437e6 });
    expect(both.antennas.map((antenna) => antenna.length)).toEqual([4800, 4800]);
    expect(archive.antennas).toEqual(both.antennas);
    expect(collection.antennas).toEqual(both.antennas);
  });

  it('SDRangel’s metadata opens', () => {
    const path = pair({}, stored('ci32_le'));
    copyFileSync(sigmf('open5G_phy/30720KSPS_dl_signal.sigmf-meta'), `${path}.sigmf-meta`);
    expect(readAll(path)).toMatchObject({ antennas: [VALUES], sampleRateHz: 30.72e6, frequencyHz: 763e6 });
  });

  it('an NB-IoT recording yields no frames of ours', async () => {
    const run = await trislot(['rx', '--json', '--in', sigmf('maia-sdr/V16-beacon-NB-IoT-uplink')]);
    expect(run.json()).toMatchObject({ framesDetected: 0, samples: 512000, sampleRateHz: 640000 });
    expect(run.status).toBe(0);
  });

  it('what we write is valid SigMF', async () => {
    const cwd = scratchFolder();
    await trislot('tx --frames 3 --out a.sigmf-meta', { cwd });
    await trislot('channel --in a --out b --snr 20', { cwd });
    const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(
      JSON.parse(readFileSync(sigmf('sigmf-schema.json'), 'utf8')),
    );
    const [sent, passed] = ['a', 'b'].map((name) =>
      JSON.parse(readFileSync(join(cwd, `${name}.sigmf-meta`), 'utf8')),
    );
    expect([validate(sent), validate(passed)], JSON.stringify(validate.errors)).toEqual([true, true]);
    expect(sent.global).toMatchObject({
      'core:datatype': 'cf32_le',
      'core:num_channels': 2,
      'core:sample_rate': 20e6,
    });
    expect(sent.annotations).toHaveLength(3);
  });
});
