import { defineKernel } from '../../dsp/kernels.js';

/** A block's size, as both kernels take it. */
export interface BlockShape {
  lifting: number;
  messageColumns: number;
  /** With the parity's. */
  columns: number;
  messageBytes: number;
}

/** `bits` gets a byte of 0 or 1 for each bit of the block. `message` is read low bit first; see `LiftedCode.equations`. */
export const encodeLdpc = defineKernel(
  'encodeLdpc',
  (
    { lifting, columns, messageBytes }: BlockShape,
    equations: Int32Array,
    message: Uint8Array,
    bits: Uint8Array,
  ): void => {
    bits.fill(0, 0, columns * lifting);
    for (let bit = 0; bit < 8 * messageBytes; bit++) bits[bit] = (message[bit >> 3] >> (bit & 7)) & 1;
    for (let row = 0; row < equations.length; row += 1 + 2 * equations[row]) {
      const lastEdge = row + 2 * equations[row] - 1;
      for (let edge = row + 1; edge < lastEdge; edge += 2) {
        const [column, shift] = [equations[edge], equations[edge + 1]];
        for (let i = 0; i < lifting; i++)
          bits[equations[lastEdge] * lifting + i] ^= bits[column * lifting + ((i + shift) % lifting)];
      }
    }
  },
  (native) =>
    ({ lifting, messageColumns, columns, messageBytes }, equations, message, bits) =>
      native(lifting, messageColumns, columns, messageBytes, equations, message, bits),
);
