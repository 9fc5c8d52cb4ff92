import { defineKernel } from '../dsp/kernels.js';

/** What radios record, by kind and size in bytes. The order is the kernel's. */
export const SPLIT_TYPES = ['f4', 'i2', 'i1', 'u1'];
const VIEWS = [Float32Array, Int16Array, Int8Array, Uint8Array];

/** A stored value v means (v − centre)·scale. */
export interface Interleaving {
  centre: number;
  scale: number;
  channels: number;
}

export function copyChannel(
  values: ArrayLike<number>,
  { centre, scale, channels }: Interleaving,
  channel: number,
  target: Float32Array,
): void {
  for (let from = 2 * channel, to = 0; from < values.length; from += 2 * channels, to += 2) {
    target[to] = (values[from] - centre) * scale;
    target[to + 1] = (values[from + 1] - centre) * scale;
  }
}

/** `copyChannel` for whole, aligned, little-endian samples of the type `SPLIT_TYPES[type]`. */
export const splitSamples = defineKernel(
  'splitSamples',
  (
    bytes: Uint8Array,
    type: number,
    interleaving: Interleaving,
    channel: number,
    target: Float32Array,
  ): void => {
    const View = VIEWS[type];
    const values = new View(
      bytes.buffer as ArrayBuffer,
      bytes.byteOffset,
      bytes.length / View.BYTES_PER_ELEMENT,
    );
    copyChannel(values, interleaving, channel, target);
  },
  (native) =>
    (bytes, type, { centre, scale, channels }, channel, target) =>
      native(bytes, type, centre, scale, channels, channel, target),
);
