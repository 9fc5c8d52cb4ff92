/** Columns padded to line up; those that hold only numbers go to the right. */
export function formatTable(header: string[], rows: string[][]): string {
  const columns = header.map((title, column) => ({
    width: Math.max(title.length, ...rows.map((row) => row[column].length)),
    isNumeric: rows.length > 0 && rows.every((row) => /^[-+\d.e%/ ]*$/.test(row[column])),
  }));
  const line = (cells: string[]): string =>
    cells
      .map((cell, column) => cell[columns[column].isNumeric ? 'padStart' : 'padEnd'](columns[column].width))
      .join('  ')
      .trimEnd();
  return [header, ...rows].map((cells) => `${line(cells)}\n`).join('');
}
