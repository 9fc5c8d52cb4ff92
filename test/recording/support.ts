import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import { describeRecording } from '../../src/recording/describe.js';
import { RecordingReader } from '../../src/recording/reader.js';
import { scratchFolder } from '../support/cli.js';

export const VALUES = [0.5, -0.25, -1, 0.125, 0, 0.75, -0.5, 0.25];

export function readAll(path, options, blockSamples = 3) {
  const info = describeRecording(path, options);
  const reader = new RecordingReader(info, blockSamples);
  const [antennas, gaps] = [[], []];
  for (let block; (block = reader.read());) {
    if (block.lostBefore) gaps.push([antennas[0].length / 2, block.lostBefore]);
    block.samples.forEach((samples, i) => (antennas[i] ??= []).push(...samples));
  }
  reader.close();
  return { ...info, antennas, gaps };
}

export function stored(type, values = VALUES) {
  const [, kind, bits, order] = /^c([fiu])(\d+)(?:_(.e))?$/.exec(type);
  const [bytes, size, half] = [Buffer.alloc((values.length * bits) / 8), bits / 8, 2 ** (bits - 1)];
  const suffix = (order ?? 'le').toUpperCase();
  values.forEach((value, i) => {
    if (kind === 'f') bytes[`write${size === 4 ? 'Float' : 'Double'}${suffix}`](value, i * size);
    else
      bytes[`write${kind === 'u' ? 'U' : ''}Int${suffix}`](
        value * half + (kind === 'u' ? half : 0),
        i * size,
        size,
      );
  });
  return bytes;
}

export function pair(global, data, rest = {}, folder = scratchFolder(), name = 'r') {
  writeFileSync(
    join(folder, `${name}.sigmf-meta`),
    JSON.stringify({ global: { 'core:datatype': 'cf32_le', ...global }, ...rest }),
  );
  writeFileSync(join(folder, `${name}.sigmf-data`), data);
  return join(folder, name);
}

export function wav({
  tag = 1,
  bits = 16,
  channels = 2,
  data = stored('ci16_le'),
  size = data.length,
  magic = 'RIFF',
  extensible = false,
}) {
  const chunk = (name, body, length = body.length) =>
    Buffer.concat([
      Buffer.from(name),
      Buffer.from(Uint32Array.of(length).buffer),
      body,
      Buffer.alloc(name === 'data' ? 0 : body.length % 2),
    ]);
  const format = Buffer.alloc(extensible ? 40 : 16);
  [
    [extensible ? 0xfffe : tag, 0],
    [channels, 2],
    [48000, 4],
    [bits, 14],
    ...(extensible ? [[tag, 24]] : []),
  ].forEach(([value, at]) => format.writeUInt16LE(value, at));
  const trailer = size === data.length ? chunk('LIST', Buffer.from('junk')) : Buffer.alloc(0);
  return Buffer.concat([
    Buffer.from(`${magic}\0\0\0\0WAVE`),
    chunk('auxi', Buffer.from('odd')),
    chunk('fmt ', format),
    chunk('data', data, size),
    trailer,
  ]);
}

export function file(name, data) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, data);
  return path;
}

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

export function npy(descr, shape, data, order = 'False') {
  const text = `{'descr': ${descr}, 'fortran_order': ${order}, 'shape': (${shape},), }\n`;
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(text.length)}\0${text}`, 'latin1'),
    data,
  ]);
}

export function sdriq(bits, data) {
  const header = words(2e6, 5.8e9 % 2 ** 32, 1, 0, 0, bits, 0);
  return Buffer.concat([header, words(crc32(header)), data]);
}

/** A MAT-file of complex doubles. Each variable has a name, a shape, and two parts of [element type, bytes]. */
export function mat(variables, { level, version = '\0\x01', bigEndian = false } = {}) {
  const ordered = (...values) => (bigEndian ? words(...values).swap32() : words(...values));
  const element = (type, data) =>
    Buffer.concat([ordered(type, data.length), data, Buffer.alloc(-data.length & 7)]);
  const elements = variables.map(({ name, shape, parts }) => {
    const contents = [[6, ordered(0x806, 0)], [5, ordered(...shape)], [1, Buffer.from(name)], ...parts];
    const matrix = element(14, Buffer.concat(contents.map((part) => element(...part))));
    if (level === undefined) return matrix;
    const packed = deflateSync(matrix, { level });
    return Buffer.concat([ordered(15, packed.length), packed]);
  });
  const mark = Buffer.from(`${version}IM`);
  return Buffer.concat([
    Buffer.from('MATLAB 5.0 MAT-file'.padEnd(124)),
    bigEndian ? mark.swap16() : mark,
    ...elements,
  ]);
}

/** What GNU Radio 3.10.5's File Meta Sink wrote; see the README there. */
export const gnuRadioFile = (name) => join(import.meta.dirname, 'gnu-radio', name);
