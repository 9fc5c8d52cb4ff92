import { quoted, TrislotError } from './errors.js';

function simplified(name: string): string {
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
