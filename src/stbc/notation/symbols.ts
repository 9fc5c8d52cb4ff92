// Which symbols a matrix holds, in what order, and whether they are complex or real.
import { quoted, TrislotError } from '../../base/errors.js';
import { add, type Complex, conjugate, multiply, squaredMagnitude, ZERO } from '../../dsp/complex.js';
import type { CodeMatrix } from '../code.js';
import { deriveGroups } from '../groups.js';
import { type LinearForm, symbolForm } from './linear-form.js';

export const MOST_SYMBOLS = 64;
export const SYMBOL_KINDS = ['complex', 'real'] as const;
export type SymbolKind = (typeof SYMBOL_KINDS)[number];

/** `x2`, or a bare letter. */
export interface SymbolName {
  letter: string;
  index?: number;
}

/** What an expression's parser asks about symbols. */
export interface Symbols {
  formOf(name: SymbolName): LinearForm;
  /** Told of each form whose conjugate, real or imaginary part is taken. */
  noteConjugated?(form: LinearForm): void;
  /** Why a name that was meant as a constant may have been taken for a symbol. */
  doubt?(): string | undefined;
}

const TINY = 1e-18;
const spelt = ({ letter, index }: SymbolName): string => `${letter}${index ?? ''}`;
const isUsed = (value: Complex): boolean => squaredMagnitude(value) > TINY;

export function unknownName(name: string): string {
  return `unknown name ${quoted(name)}; symbols are like x1, x2, …, and a constant needs a definition such as a = 0.5`;
}

/** x1, x2, … as the catalogue writes them. */
export const NUMBERED_X: Symbols = {
  formOf(name) {
    if (name.letter !== 'x' || !name.index || name.index > MOST_SYMBOLS)
      throw new TrislotError(unknownName(spelt(name)));
    return symbolForm(name.index - 1);
  },
};

/** Whether some entry holds a ± jb, as when two reals make a complex symbol. */
function hasQuadraturePair(matrices: CodeMatrix[]): boolean {
  const flat = matrices.map((matrix) => matrix.flat());
  return flat[0].some((_, entry) => {
    const used = flat.map((matrix) => matrix[entry]).filter(isUsed);
    return used.some((a) => used.some((b) => !isUsed([a[0] + b[1], a[1] - b[0]])));
  });
}

/** Takes every symbol as complex while the entries are read, and settles their meaning afterwards. */
export class SymbolTable implements Symbols {
  /** In order of first appearance, which is that of the forms' terms. */
  private readonly names: SymbolName[] = [];
  private isSConjugated = false;

  formOf(name: SymbolName): LinearForm {
    let place = this.names.findIndex(({ letter, index }) => letter === name.letter && index === name.index);
    if (place < 0) place = this.names.push(name) - 1;
    if ((name.index ?? 0) > 2 * MOST_SYMBOLS || place >= 3 * MOST_SYMBOLS)
      throw new TrislotError(`a code has at most ${MOST_SYMBOLS} complex symbols`);
    return symbolForm(place);
  }

  /** The conjugate of s1 + j·s2 makes sense for reals; that of s1, w·s1 or s1 + s2 does not. */
  noteConjugated({ terms }: LinearForm): void {
    const used = this.names.flatMap(({ letter }, place) =>
      isUsed(terms[2 * place] ?? ZERO) ? [{ letter, gain: terms[2 * place] }] : [],
    );
    this.isSConjugated ||=
      used.length > 0 &&
      used.every(
        ({ letter, gain }) => letter === 's' && !isUsed([0, multiply(gain, conjugate(used[0].gain))[1]]),
      );
  }

  /** Whether the name would fit among the symbols: `a` beside `b`, or `a1` beside `a2`. */
  resembles({ letter, index }: SymbolName): boolean {
    return this.names.some((name) =>
      index === undefined ? name.index === undefined : name.index !== undefined && name.letter === letter,
    );
  }

  doubt(): string | undefined {
    const numbered = this.names.filter(({ index }) => index !== undefined);
    const bare = this.names.find(({ index }) => index === undefined);
    if (bare && numbered.some(({ letter }) => letter === bare.letter))
      return `${quoted(bare.letter)} lacks its index; a star before the index, as in ${bare.letter}*2, belongs after it: ${bare.letter}2*`;
    if (bare && numbered.length > 0) return unknownName(bare.letter);
    const letters = [...new Set(numbered.map(({ letter }) => letter))].sort();
    return letters.length > 1 && letters.join() !== 's,x'
      ? `the symbols have the letters ${letters.join(' and ')}; give them one, and define constants like a1 = 0.5`
      : undefined;
  }

  /** `found` holds the matrices of each name's real and imaginary part. Returns those of Re x1, Im x1, Re x2, … */
  arrange(found: CodeMatrix[], stated: SymbolKind | undefined): CodeMatrix[] {
    const doubt = this.doubt();
    if (doubt) throw new TrislotError(doubt);
    const { names } = this;
    if (names.length === 0) throw new TrislotError('it holds no symbol');
    const isMixed = names.some(({ letter, index }) => index !== undefined && letter !== names[0].letter);
    const first = names.some(({ index }) => index === 0) ? 0 : 1;
    if (isMixed && (this.isSConjugated || stated !== undefined || first === 0))
      throw new TrislotError('beside x1, x2, …, the symbols s1, s2, … are their real parts; use one letter');
    const alphabet = names.map(({ letter }) => letter).sort();
    const positions = names.map(({ letter, index }) =>
      index === undefined ? alphabet.indexOf(letter) : index - first,
    );
    const areReal = isMixed || (stated ?? this.kindOf(found)) === 'real';
    const arranged: (CodeMatrix | undefined)[] = [];
    const put = (real: number, matrix: CodeMatrix): void => {
      const earlier = arranged[real];
      arranged[real] = matrix.map((row, t) => row.map((entry, n) => add(entry, earlier?.[t][n] ?? ZERO)));
    };
    positions.forEach((position, place) => {
      if (areReal && !(isMixed && names[place].letter === 'x')) return put(position, found[2 * place]);
      put(2 * position, found[2 * place]);
      put(2 * position + 1, found[2 * place + 1]);
    });
    if (arranged.length % 2 !== 0)
      throw new TrislotError(
        `its ${arranged.length} real symbols do not pair up into complex ones; if they are complex, add "symbols = complex"`,
      );
    const silent = found[0].map((row) => row.map(() => ZERO));
    return Array.from(arranged, (matrix) => matrix ?? silent);
  }

  /** Papers use s for complex symbols and for their real parts alike, so the matrix must show which. */
  private kindOf(found: CodeMatrix[]): SymbolKind {
    const { names } = this;
    if (names[0].letter !== 's' || names[0].index === undefined || this.isSConjugated) return 'complex';
    const asReals = found.filter((_, k) => k % 2 === 0);
    const areTooMany = names.length > Math.min(MOST_SYMBOLS, found[0].length * found[0][0].length);
    if (areTooMany || hasQuadraturePair(asReals)) return 'real';
    // A real orthogonal design, for one, falls into groups only if its symbols are real.
    const pairs = names.map((_, place) => [2 * place, 2 * place + 1]);
    if (deriveGroups(asReals).length > deriveGroups(found, pairs).length) return 'real';
    if (names.length % 2 !== 0) return 'complex';
    throw new TrislotError(
      's1, s2, … may be complex symbols, or real ones at half the rate; add the line "symbols = complex" or "symbols = real" (in YAML, "symbols: real")',
    );
  }
}
