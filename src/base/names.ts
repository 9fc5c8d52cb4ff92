import { quoted, TrislotError } from './errors.js';

export function simplified(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '');
}

/** Finds a name as people type it: any letter case, with or without spaces, hyphens and underscores. */
export function chooseName<Name extends string>(
  what: string,
  text: string,
  names: readonly Name[],
  aliases: Readonly<Record<string, Name>> = {},
): Name {
  const wanted = simplified(String(text));
  const found =
    names.find((name) => simplified(name) === wanted) ??
    Object.entries(aliases).find(([alias]) => simplified(alias) === wanted)?.[1];
  if (found !== undefined) return found;
  throw new TrislotError(`unknown ${what} ${quoted(String(text))}; choose from ${names.join(', ')}`);
}

/** `on` or `off`, and the other usual words for them. */
export function parseSwitch(what: string, text: string): boolean {
  const aliases = { true: 'on', yes: 'on', 1: 'on', false: 'off', no: 'off', 0: 'off' } as const;
  return chooseName(what, text, ['on', 'off'], aliases) === 'on';
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** The name that a misspelling most likely means, if any is near. */
export function likelyName(text: string, names: readonly string[]): string | undefined {
  const wanted = simplified(text).slice(0, 64);
  const distance = (name: string): number => {
    const other = simplified(name);
    return Math.min(
      editDistance(wanted, other),
      other.includes(wanted) || wanted.includes(other) ? 2 : Infinity,
    );
  };
  const nearest = [...names].sort((a, b) => distance(a) - distance(b)).at(0);
  return nearest !== undefined && distance(nearest) <= Math.max(2, wanted.length / 3) ? nearest : undefined;
}
