/** Users' text as text in HTML, SVG and XML. Control characters, which XML forbids, become U+FFFD. */
export function escapeMarkup(text: string): string {
  return text
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[^\P{Cc}\n\t]|\p{Cs}|[\ufffe\uffff]/gu, '\ufffd');
}

/** RFC 4180. Text that a spreadsheet would take for a formula gets an apostrophe in front. */
export function formatCsv(
  rows: Record<string, string | number | boolean | null | undefined>[],
  columns: readonly string[],
): string {
  const cell = (value: (typeof rows)[number][string]): string => {
    if (typeof value !== 'string') return String(value ?? '');
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return [columns, ...rows.map((row) => columns.map((column) => cell(row[column])))]
    .map((cells) => `${cells.join(',')}\n`)
    .join('');
}
