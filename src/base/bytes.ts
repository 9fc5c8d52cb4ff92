/** Unsigned fields of the given widths, low byte first. */
export function littleEndian(...fields: [bytes: number, value: number][]): Buffer {
  return Buffer.concat(
    fields.map(([bytes, value]) => {
      const field = Buffer.alloc(bytes);
      field.writeUIntLE(value % 2 ** (8 * Math.min(6, bytes)), 0, Math.min(6, bytes));
      return field;
    }),
  );
}
