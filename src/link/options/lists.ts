import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { parseQuantity } from '../../base/quantities.js';

export function parseList(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

export function parseGains(name: string, text: string): number[] {
  // 20,5 may be a decimal comma, and the gains of two chains are seldom that far apart.
  if (/^\s*[+-]?\d\d,[1-9]\s*(db)?\s*$/i.test(text)) {
    throw new TrislotError(
      `${name} ${quoted(text)} is ambiguous: write decimals with a point, and two gains like 20dB,5dB`,
    );
  }
  return parseList(text).map((item) =>
    checkRange(name, parseQuantity(name, item, 'decibels'), { least: -200, most: 200 }),
  );
}
