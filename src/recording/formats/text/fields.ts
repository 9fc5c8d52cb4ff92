// Numbers on a line, as programs and spreadsheets write them.

const UNSIGNED = String.raw`(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)`;
const REAL = new RegExp(`^[+-]?${UNSIGNED}$`, 'i');
/** 1+2i, 2j, and the 1+-2j of older numpy. */
const COMPLEX = new RegExp(String.raw`^(?:([+-]?${UNSIGNED})(?=[+-]))?\+?([+-]?${UNSIGNED})\*?[ij]$`, 'i');
/** Lines of only these need no tidying, and most are. */
const PLAIN = /^[\d.,;eE\t +-]*$/;

/** A spreadsheet's #N/A or #DIV/0! starts no comment. */
const COMMENT = /(^\s*(%|\/\/|```)|#(?!N\/A|[A-Z/0]+[!?])).*/;
/** A lone number keeps its parentheses, and so is refused: a spreadsheet may mean it as negative. */
const BRACKETS = /(\([\d.]+\))|[()[\]{}]/g;
const BRACKETS_BESIDE_SEMICOLONS = /(\([\d.,]+\))|[()[\]{}]/g;

/** Without comments, brackets and the marks of typography. What is left of `(1, 2)` is a pair like any other. */
export function tidy(line: string): string {
  if (PLAIN.test(line)) return line;
  return line
    .normalize('NFKC')
    .replace(COMMENT, '')
    .replace(/[\u2212\u2013]/g, '-')
    .replace(line.includes(';') ? BRACKETS_BESIDE_SEMICOLONS : BRACKETS, (_, lone?: string) => lone ?? ' ')
    .replace(/[\ufeff\u200b\0\cZ]|[^\S\t]/g, ' ')
    .replace(/ ?([+-]) (?=[^\s,;]+[ij])/gi, '$1');
}

/** Of a tidy line. A comma separates only if nothing else does, since it may be a decimal mark. */
export function separatorOf(line: string): string {
  const bare = line.replace(/"[^"]*"/g, '0').trim();
  const strong = [';', '|', '\t'].find((mark) => bare.includes(mark));
  if (strong && !(strong === '\t' && /,\s|\s,/.test(bare))) return strong;
  const hasDecimalCommas =
    /^[^\s,]+(,\d[^\s,]*)?( +[^\s,]+(,\d[^\s,]*)?)+$/.test(bare) && !/[.:a-df-hk-z]/i.test(bare);
  return bare.includes(',') && !hasDecimalCommas ? ',' : ' ';
}

/** Trimmed and unquoted, without empty ones at the end. */
export function splitFields(line: string, separator: string): string[] {
  let fields: string[];
  if (!/["']/.test(line)) {
    fields = separator === ' ' ? line.trim().split(/\s+/) : line.split(separator);
  } else {
    const masked = line.replace(/"[^"]*"/g, (inQuotes) => inQuotes.replaceAll(separator, '\0'));
    fields = splitFields(masked.replace(/["']/g, ''), separator).map((field) =>
      field.replaceAll('\0', separator),
    );
  }
  for (let i = 0; i < fields.length; i++) fields[i] = fields[i].trim();
  while (fields.at(-1) === '') fields.pop();
  return fields;
}

export function parseReal(field: string): number | undefined {
  if (!REAL.test(field)) return undefined;
  const value = Number(field);
  // What is left has a decimal comma or Fortran's exponent, or is not finite, which the receiver takes as zero.
  return Number.isNaN(value) ? Number(field.replace(',', '.').replace(/d/i, 'e')) : value;
}

/** A real number is one too. */
export function parseComplex(field: string): [number, number] | undefined {
  const real = parseReal(field);
  if (real !== undefined) return [real, 0];
  const match = COMPLEX.exec(field);
  return match ? [parseReal(match[1] ?? '0') as number, parseReal(match[2]) as number] : undefined;
}
