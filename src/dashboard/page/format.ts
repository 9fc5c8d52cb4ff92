const NOTHING = '–';
const SUPERSCRIPTS = '⁰¹²³⁴⁵⁶⁷⁸⁹';

export function fixed(value: number | null | undefined, decimals: number, unit = ''): string {
  if (value === null || value === undefined) return NOTHING;
  const digits = Math.abs(value).toFixed(decimals);
  return `${value < 0 && Number(digits) > 0 ? '−' : ''}${digits} ${unit}`.trim();
}

export function withPrefix(value: number | null | undefined, unit: string, digits = 3): string {
  if (value === null || value === undefined) return NOTHING;
  const rounded = Number(value.toPrecision(digits));
  const power = Math.min(3, Math.max(0, Math.floor(Math.log10(Math.abs(rounded)) / 3)));
  return `${Number((rounded / 1000 ** power).toFixed(power > 0 ? digits : 1))} ${['', 'k', 'M', 'G'][power]}${unit}`.replace(
    '-',
    '−',
  );
}

export function percent(share: number | null): string {
  return fixed(
    share === null ? null : 100 * share,
    share !== null && share > 0 && share < 0.001 ? 2 : share === 1 ? 0 : 1,
    '%',
  );
}

export function errorRate(rate: number | null): string {
  if (!rate) return rate === 0 ? '0' : NOTHING;
  const [mantissa, exponent] = rate.toExponential(1).split('e');
  return `${mantissa}×10⁻${[...String(Math.abs(Number(exponent)))].map((digit) => SUPERSCRIPTS[Number(digit)]).join('')}`;
}

export function constellationName(mod: string): string {
  return mod.toUpperCase().replace(/^(\d+)/, '$1-');
}

/** `ldpc-1/2` as `LDPC 1/2`, kept on one line. */
export function fecName(fec: string): string {
  return fec.replace(/^([a-z]+)-/, (_, family: string) => `${family.toUpperCase()}\u00a0`);
}
