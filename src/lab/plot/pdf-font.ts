import { createRequire } from 'node:module';

/** Embedded in every figure. It has Latin, Greek, Cyrillic and mathematical signs. */
export function fontPath(): string {
  return createRequire(import.meta.url).resolve('dejavu-fonts-ttf/ttf/DejaVuSansCondensed.ttf');
}

/** Control characters, and the scripts that the font has but that would come out in the wrong order. */
const NOT_LAID_OUT = /[\p{C}\p{Zl}\p{Zp}\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/u;

/** The characters of a text that a PDF figure cannot show, each once. */
export async function unprintableCharacters(text: string): Promise<string[]> {
  const { openSync } = await import('fontkit');
  const font = openSync(fontPath());
  const isInFont = (character: string): boolean =>
    'hasGlyphForCodePoint' in font && font.hasGlyphForCodePoint(character.codePointAt(0) as number);
  return [...new Set(text.normalize())].filter((one) => NOT_LAID_OUT.test(one) || !isInFont(one));
}
