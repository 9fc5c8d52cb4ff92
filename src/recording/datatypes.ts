import { extname } from 'node:path';
import { quoted, TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import { copyChannel, SPLIT_TYPES, splitSamples } from './split-samples.js';

/** How one I or Q value is stored. */
export interface Datatype {
  kind: 'f' | 'i' | 'u';
  bytes: 1 | 2 | 3 | 4 | 8;
  bigEndian: boolean;
  /** Of an integer that does not fill its bytes. */
  bits?: number;
}

const RAW_DATATYPES = {
  cf32: { kind: 'f', bytes: 4, bigEndian: false },
  cs16: { kind: 'i', bytes: 2, bigEndian: false },
  cs8: { kind: 'i', bytes: 1, bigEndian: false },
  cu8: { kind: 'u', bytes: 1, bigEndian: false },
  cf64: { kind: 'f', bytes: 8, bigEndian: false },
  // The bladeRF's own: -2048 to 2047 in 16 bits.
  sc16q11: { kind: 'i', bytes: 2, bigEndian: false, bits: 12 },
} satisfies Record<string, Datatype>;

export type RawFormat = keyof typeof RAW_DATATYPES;
export const RAW_FORMATS = Object.keys(RAW_DATATYPES) as readonly RawFormat[];

/** What GNU Radio, UHD, numpy and SigMF call the same things, as flags and as file extensions. */
const RAW_FORMAT_ALIASES: Readonly<Record<string, RawFormat>> = {
  fc32: 'cf32',
  cfile: 'cf32',
  complex64: 'cf32',
  cf32le: 'cf32',
  sc16: 'cs16',
  ci16: 'cs16',
  ci16le: 'cs16',
  sc8: 'cs8',
  ci8: 'cs8',
  fc64: 'cf64',
  complex128: 'cf64',
  cf64le: 'cf64',
};

export function parseRawFormat(text: string): RawFormat {
  return chooseName('sample format', text, RAW_FORMATS, RAW_FORMAT_ALIASES);
}

export function rawFormatOfName(path: string): RawFormat | undefined {
  const extension = extname(path).slice(1).toLowerCase();
  return [...RAW_FORMATS, ...Object.keys(RAW_FORMAT_ALIASES)].includes(extension)
    ? parseRawFormat(extension)
    : undefined;
}

export function rawDatatype(format: RawFormat): Datatype {
  return RAW_DATATYPES[format];
}

/** The first raw format with values of this kind and size. */
export function rawFormatLike(datatype: Datatype): RawFormat | undefined {
  return RAW_FORMATS.find((format) => isAlike(rawDatatype(format), datatype));
}

export function isAlike(a: Datatype, b: Datatype): boolean {
  return a.kind === b.kind && a.bytes === b.bytes;
}

/** A stored value v means (v − centre) / fullScale. No converter fills 64 bits, so such integers count as they are. */
export function levelsOf({ kind, bytes, bits = 8 * bytes }: Datatype): { centre: number; fullScale: number } {
  const fullScale = kind === 'f' || bits === 64 ? 1 : 2 ** (bits - 1);
  return { centre: kind === 'u' && fullScale > 1 ? fullScale : 0, fullScale };
}

/** A missing byte order is taken as little-endian, as the tools that omit it mean. */
export function parseSigmfDatatype(name: string): Datatype {
  const match = /^([cr])(f32|f64|[ius](?:8|16|32))(?:_?([lb])e)?$/.exec(name.trim().toLowerCase());
  if (!match)
    throw new TrislotError(
      `unknown sample type ${quoted(name)}; SigMF's are cf32_le, ci16_le, cu8 and the like`,
    );
  if (match[1] === 'r')
    throw new TrislotError(`the samples are real (${name}), and the receiver needs complex I/Q`);
  const kind = match[2][0].replace('s', 'i') as Datatype['kind'];
  return { kind, bytes: (Number(match[2].slice(1)) / 8) as Datatype['bytes'], bigEndian: match[3] === 'b' };
}

const VIEWS = {
  f4: Float32Array,
  f8: Float64Array,
  i1: Int8Array,
  i2: Int16Array,
  i4: Int32Array,
  u1: Uint8Array,
  u2: Uint16Array,
  u4: Uint32Array,
};

/** The numbers in whole, aligned `bytes`, which it may change. */
export function valuesOf(bytes: Buffer, { kind, bytes: size, bigEndian }: Datatype): ArrayLike<number> {
  if (size === 3) return Int32Array.from({ length: bytes.length / 3 }, (_, i) => bytes.readIntLE(3 * i, 3));
  if (bigEndian && size !== 1) bytes[({ 2: 'swap16', 4: 'swap32', 8: 'swap64' } as const)[size]]();
  if (size === 8 && kind !== 'f') {
    const View = kind === 'i' ? BigInt64Array : BigUint64Array;
    return Float64Array.from(
      new View(bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length / 8),
      Number,
    );
  }
  return new VIEWS[`${kind}${size}` as keyof typeof VIEWS](
    bytes.buffer as ArrayBuffer,
    bytes.byteOffset,
    bytes.length / size,
  );
}

/** Splits whole, aligned samples of interleaved channels into `targets`; integers scale to ±1. May change `bytes`. */
export function decodeSamples(bytes: Buffer, datatype: Datatype, targets: Float32Array[]): void {
  const { centre, fullScale } = levelsOf(datatype);
  const interleaving = { centre, scale: 1 / fullScale, channels: targets.length };
  const type = datatype.bigEndian ? -1 : SPLIT_TYPES.indexOf(`${datatype.kind}${datatype.bytes}`);
  // Even a NaN keeps its bits, which a diagnosis reads again as another type.
  const isPlainCopy = datatype.kind === 'f' && targets.length === 1;
  if (type >= 0 && !isPlainCopy)
    return targets.forEach((target, channel) => splitSamples(bytes, type, interleaving, channel, target));
  const values = valuesOf(bytes, datatype);
  if (isPlainCopy) return targets[0].set(values);
  targets.forEach((target, channel) => copyChannel(values, interleaving, channel, target));
}

/** The reverse, for little-endian types; integers saturate. The result may be a view of `sources` or `workspace`. */
export function encodeSamples(
  sources: Float32Array[],
  datatype: Datatype,
  workspace: Uint8Array,
): Uint8Array {
  const [first] = sources;
  const isFloat = datatype.kind === 'f';
  if (isFloat && datatype.bytes === 4 && sources.length === 1)
    return new Uint8Array(first.buffer, first.byteOffset, first.byteLength);
  const values = new VIEWS[`${datatype.kind}${datatype.bytes}` as keyof typeof VIEWS](
    workspace.buffer as ArrayBuffer,
    0,
    first.length * sources.length,
  );
  const { centre, fullScale } = levelsOf(datatype);
  const stored = (value: number): number =>
    isFloat ? value : centre + Math.max(-fullScale, Math.min(fullScale - 1, Math.round(value * fullScale)));
  sources.forEach((source, channel) => {
    for (let from = 0, to = 2 * channel; from < source.length; from += 2, to += 2 * sources.length) {
      values[to] = stored(source[from]);
      values[to + 1] = stored(source[from + 1]);
    }
  });
  return workspace.subarray(0, values.byteLength);
}
