import { quoted, TrislotError } from '../../base/errors.js';

/** What word processors and papers put in place of plain characters. */
const PLAIN: Record<string, string> = {
  '−': '-',
  '–': '-',
  '∗': '*',
  '×': '·',
  '⋅': '·',
  π: 'pi',
  Π: 'pi',
  '°': 'deg',
  '’': "'",
  '′': "'",
};

export function plainCharacters(text: string): string {
  const power = /[²³¹⁰-⁹]/.exec(text);
  if (power) throw new TrislotError(`${quoted(power[0])}: write powers with ^`);
  // Text copied from a PDF has the superscript before the subscript.
  const early = /(?<![\p{L}_])([xs])∗ ?(\d{1,3})/u.exec(text);
  if (early)
    throw new TrislotError(
      `${quoted(early[0])} has its star before the index; write ${early[1]}${early[2]}*`,
    );
  return text
    .replace(/[ᵀᴴ]/g, '^$&')
    .normalize('NFKC')
    .replace(/[^\0-~]/g, (character) => PLAIN[character] ?? character);
}
