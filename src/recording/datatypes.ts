import { quoted, TrislotError } from '../base/errors.js';

/** How one I or Q value is stored. */
export interface Datatype {
  kind: 'f' | 'i' | 'u';
  bytes: 1 | 2 | 3 | 4 | 8;
  bigEndian: boolean;
}

export const RAW_FORMATS = ['cf32', 'cs16', 'cs8', 'cu8'] as const;
export type RawFormat = (typeof RAW_FORMATS)[number];

/** What GNU Radio, UHD and SigMF call the same things, as flags and as file extensions. */
export const RAW_FORMAT_ALIASES: Readonly<Record<string, RawFormat>> = {
  fc32: 'cf32',
  cfile: 'cf32',
  complex64: 'cf32',
  cf32le: 'cf32',
  sc16: 'cs16',
  ci16: 'cs16',
  ci16le: 'cs16',
  sc8: 'cs8',
  ci8: 'cs8',
};

export function rawDatatype(format: RawFormat): Datatype {
  return parseSigmfDatatype(format.replace('s', 'i'));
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

function valuesOf(bytes: Buffer, { kind, bytes: size, bigEndian }: Datatype): ArrayLike<number> {
  if (size === 3) return Int32Array.from({ length: bytes.length / 3 }, (_, i) => bytes.readIntLE(3 * i, 3));
  if (bigEndian && size !== 1) bytes[({ 2: 'swap16', 4: 'swap32', 8: 'swap64' } as const)[size]]();
  return new VIEWS[`${kind}${size}` as keyof typeof VIEWS](
    bytes.buffer as ArrayBuffer,
    bytes.byteOffset,
    bytes.length / size,
  );
}

/** Splits whole, aligned samples of interleaved channels into `targets`; integers scale to ±1. May change `bytes`. */
export function decodeSamples(bytes: Buffer, datatype: Datatype, targets: Float32Array[]): void {
  const values = valuesOf(bytes, datatype);
  if (datatype.kind === 'f' && targets.length === 1) return targets[0].set(values);
  const half = 2 ** (8 * datatype.bytes - 1);
  const scale = datatype.kind === 'f' ? 1 : 1 / half;
  const centre = datatype.kind === 'u' ? half : 0;
  const step = 2 * targets.length;
  targets.forEach((target, channel) => {
    for (let from = 2 * channel, to = 0; from < values.length; from += step, to += 2) {
      target[to] = (values[from] - centre) * scale;
      target[to + 1] = (values[from + 1] - centre) * scale;
    }
  });
}

/** The reverse, for little-endian types; integers saturate. The result may be a view of `sources` or `workspace`. */
export function encodeSamples(
  sources: Float32Array[],
  datatype: Datatype,
  workspace: Uint8Array,
): Uint8Array {
  const [first] = sources;
  const isFloat = datatype.kind === 'f';
  if (isFloat && sources.length === 1)
    return new Uint8Array(first.buffer, first.byteOffset, first.byteLength);
  const values = new VIEWS[`${datatype.kind}${datatype.bytes}` as keyof typeof VIEWS](
    workspace.buffer as ArrayBuffer,
    0,
    first.length * sources.length,
  );
  const half = 2 ** (8 * datatype.bytes - 1);
  const centre = datatype.kind === 'u' ? half : 0;
  const stored = (value: number): number =>
    isFloat ? value : centre + Math.max(-half, Math.min(half - 1, Math.round(value * half)));
  sources.forEach((source, channel) => {
    for (let from = 0, to = 2 * channel; from < source.length; from += 2, to += 2 * sources.length) {
      values[to] = stored(source[from]);
      values[to + 1] = stored(source[from + 1]);
    }
  });
  return workspace.subarray(0, values.byteLength);
}
