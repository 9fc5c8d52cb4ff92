import { quoted, TrislotError } from '../../base/errors.js';
import { type Complex, conjugate, multiply, polar, squaredMagnitude } from '../../dsp/complex.js';
import { addForms, constantForm, type LinearForm, mapForm, scaleForm, symbolForm } from './linear-form.js';
import { NUMBERED_X, type SymbolName, type Symbols, unknownName } from './symbols.js';
import { plainCharacters } from './typography.js';

/** Python has no star for a conjugate, and `2j` is one number there. In LaTeX, `1/2\pi` may be 1/(2π). */
export type Dialect = 'plain' | 'latex' | 'python';

/** Stands for the matrix in what is written around it. */
export const WHOLE_MATRIX = '□';
export const MOST_NAME_CHARACTERS = 64;
const MOST_CHARACTERS = 20_000;
const MOST_DEPTH = 40;

const LINEAR_FUNCTIONS = new Map<string, (value: Complex) => Complex>([
  ['conj', conjugate],
  ['conjugate', conjugate],
  ['bar', conjugate],
  ['ctranspose', conjugate],
  ['transpose', (value) => value],
  ['re', ([re]) => [re, 0]],
  ['real', ([re]) => [re, 0]],
  ['im', ([, im]) => [im, 0]],
  ['imag', ([, im]) => [im, 0]],
]);

function power(base: Complex, exponent: number): Complex {
  return polar(squaredMagnitude(base) ** (exponent / 2), exponent * Math.atan2(base[1] + 0, base[0]));
}

const exponential = ([re, im]: Complex): Complex => polar(Math.exp(re), im);
const onReals =
  (apply: (value: number) => number) =>
  ([re, im]: Complex): Complex => [im === 0 ? apply(re) : NaN, 0];
const CONSTANT_FUNCTIONS = new Map<string, (value: Complex) => Complex>([
  ['sqrt', (value) => power(value, 0.5)],
  ['exp', exponential],
  ['cos', onReals(Math.cos)],
  ['sin', onReals(Math.sin)],
  ['tan', onReals(Math.tan)],
  ['atan', onReals(Math.atan)],
]);
const BUILT_IN = new Map<string, Complex>([
  ['j', [0, 1]],
  ['i', [0, 1]],
  ['pi', [Math.PI, 0]],
  ['e', [Math.E, 0]],
  ['deg', [Math.PI / 180, 0]],
]);

const WORD = new RegExp(`\\p{L}[\\p{L}\\d_]{0,${MOST_NAME_CHARACTERS - 1}}`, 'uy');

/** Letter case and an underscore before digits make no difference. */
export function constantKey(name: string): string {
  return name.toLowerCase().replace(/_(?=\d)/g, '');
}

/** A recursive-descent parser whose values are linear forms, so nothing is ever run as code. */
class Parser {
  /** Whether the symbols went through an odd number of transposes. */
  isTransposed = false;
  private at = 0;
  private depth = 0;
  /** Where the last i or j ended. */
  private unitEnd = -1;
  /** Where the last bare star that was taken for a conjugate ended. */
  private starEnd = -1;
  private readonly text: string;

  constructor(
    typed: string,
    private readonly constants: ReadonlyMap<string, Complex>,
    private readonly dialect: Dialect,
    private readonly symbols: Symbols,
  ) {
    if (typed.length > MOST_CHARACTERS)
      throw new TrislotError(`an expression may have at most ${MOST_CHARACTERS} characters`);
    const plain = plainCharacters(typed).trim().replace(/\s+/g, ' ');
    if (/\p{L}_?\d+I/u.test(plain))
      throw new TrislotError(`${quoted(plain)}: I may mean in-phase or imaginary; write re(x1) or im(x1)`);
    this.text = constantKey(
      plain
        .replaceAll('{', '(')
        .replaceAll('}', ')')
        .replace(/_\((\d+)\)(?!\d)/g, '$1'),
    );
  }

  parse(): LinearForm {
    const form = this.sum();
    if (this.take(/\s*$/y) === undefined)
      this.refuse(`unexpected ${quoted(this.text.slice(this.at).trim()[0])}`);
    if (![form.constant, ...form.terms].every(([re, im]) => Math.abs(re) < 1e100 && Math.abs(im) < 1e100))
      this.refuse('the value is not a finite number', 0);
    return form;
  }

  private sum(): LinearForm {
    let form = this.product();
    while (this.sees(/\s*[+-]/y)) {
      const start = this.at;
      const followsStar = form.terms.length > 0 && start === this.starEnd;
      const term = this.product();
      if (followsStar && term.terms.length === 0 && squaredMagnitude(term.constant) > 0)
        this.refuse(
          'this * is taken for a conjugate, since a sign follows; for a product put the factor in brackets, as in x1*(-1)',
          start - 1,
        );
      form = addForms(form, term);
    }
    return form;
  }

  private product(): LinearForm {
    let form = this.signed();
    for (;;) {
      const start = this.at;
      if (this.take(/\s*\//y)) form = scaleForm(form, power(this.divisor(start), -1));
      else if (this.take(/\s*[*·]/y) ?? this.seesFactor()) form = this.times(form, this.signed(), start);
      else return form;
    }
  }

  /** A number may follow only the imaginary unit without a sign between, as in j2π. */
  private seesFactor(): boolean {
    return this.sees(/\s*[\p{L}(√□]/uy) || (this.at === this.unitEnd && this.sees(/\s*[\d.]/y));
  }

  private divisor(start: number): Complex {
    const divisor = this.constantOf(this.signed(), 'dividing by a symbol', start);
    const end = this.at;
    if (
      this.sees(/(?<=\d)(?:[ij](?!\p{L})|√|sqrt|pi)/uy) ||
      (this.dialect === 'latex' && this.seesConstant())
    )
      this.refuse('it is not clear where the divisor ends; put brackets around it or the fraction', end);
    return divisor;
  }

  private seesConstant(): boolean {
    if (!this.seesFactor()) return false;
    const start = this.at;
    // Only the factor's first character or name is looked at, so that nothing is parsed twice.
    this.take(/[\s(]*/y);
    const isConstant = this.sees(/[\d√]/y) || /^(?!re|im|bar|conj)./.test(this.knownName() ?? '');
    this.at = start;
    return isConstant;
  }

  private times(a: LinearForm, b: LinearForm, start: number): LinearForm {
    return a.terms.length === 0
      ? scaleForm(b, a.constant)
      : scaleForm(a, this.constantOf(b, 'a product of symbols', start));
  }

  private signed(isExponent = false): LinearForm {
    if (++this.depth > MOST_DEPTH) this.refuse(`it is nested too deeply; the limit is ${MOST_DEPTH} levels`);
    const sign = this.take(/\s*[+-]/y)?.trim();
    const form = sign
      ? scaleForm(this.signed(isExponent), [sign === '-' ? -1 : 1, 0])
      : this.suffixed(isExponent);
    this.depth--;
    return form;
  }

  /** In w^2' the conjugate is that of the power, so an exponent leaves it. */
  private suffixed(isExponent: boolean): LinearForm {
    let form = this.atom();
    for (;;) {
      const start = this.at;
      const isSymbolic = form.terms.length > 0;
      const method = this.take(/\.(?:(?:conjugate|conj|transpose)\(\)|real|imag)/y);
      if (method) form = this.applied(method.replace(/\W/g, ''), form);
      else if (this.take(/\.(?:'|t\b)/y) ?? (isSymbolic && this.take(/\^(?:t\b|\(t\))/y)))
        form = this.applied('transpose', form);
      else if (isExponent && this.sees(/'|\^\*|\^\(\*\)/y)) return form;
      else if (this.take(/'|\.h\b/y) ?? (isSymbolic && this.take(/\^(?:h\b|\(h\))/y)))
        form = this.applied('ctranspose', form);
      else if (this.take(/\^\*|\^\(\*\)/y) ?? (!isExponent && this.takeConjugateStar(isSymbolic)))
        form = this.applied('conj', form);
      else if (isExponent && this.sees(/\s*\^/y))
        this.refuse('a^b^c is read from the left in MATLAB and from the right elsewhere; use brackets');
      else if (this.take(/\s*(\^|\*\*)/y)) form = this.raised(form, start);
      else return form;
    }
  }

  /** A star is a conjugate when no factor follows it. */
  private takeConjugateStar(isSymbolic: boolean): boolean {
    if (this.dialect === 'python') return false;
    if (this.sees(isSymbolic ? /\*\s+[\w(.√]|\*\*\d/y : /\*\s+[-+]\S|(?<=[(\s]\d+)\*\)/y))
      this.refuse('this * may be a conjugate or a product; write conj(…) or put the factor first');
    if (!this.take(isSymbolic ? /\s*\*(?=\s*(?:[-+*·/)]|$))/y : /\*(?=\s*(?:[·/)]|$)|\s+[-+])/y))
      return false;
    if (isSymbolic) this.starEnd = this.at;
    return true;
  }

  private raised(form: LinearForm, start: number): LinearForm {
    const [base, exponent] = [form, this.signed(true)].map((part) =>
      this.constantOf(part, 'a power with a symbol', start),
    );
    if (this.sees(/(?<=\d)[ij](?!\p{L})/uy) || (this.at === this.unitEnd && this.seesConstant()))
      this.refuse('it is not clear where the exponent ends; put brackets around it');
    if (exponent[1] === 0) return constantForm(power(base, exponent[0]));
    const logarithm: Complex = [Math.log(squaredMagnitude(base)) / 2, Math.atan2(base[1] + 0, base[0])];
    return constantForm(exponential(multiply(logarithm, exponent)));
  }

  private applied(name: string, form: LinearForm): LinearForm {
    const isSymbolic = form.terms.length > 0;
    if (name === 'bar' && !isSymbolic && Math.abs(form.constant[1]) < 1e-12)
      this.refuse('a bar over a real constant is no complex conjugate; give that value a name of its own');
    if (isSymbolic && name.endsWith('transpose')) this.isTransposed = !this.isTransposed;
    if (isSymbolic && name !== 'transpose') this.symbols.noteConjugated?.(form);
    return mapForm(form, LINEAR_FUNCTIONS.get(name) ?? conjugate);
  }

  private atom(): LinearForm {
    this.take(/\s*/y);
    const start = this.at;
    const number = this.take(/(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/y);
    if (number)
      return constantForm(
        this.dialect === 'python' && this.take(/j/y) ? [0, Number(number)] : [Number(number), 0],
      );
    if (this.take(/□/y)) return this.symbols.formOf({ letter: WHOLE_MATRIX });
    if (this.sees(/\(/y)) return this.bracketed();
    if (this.take(/√/y))
      return constantForm(power(this.constantOf(this.signed(), 'a root of a symbol', start), 0.5));
    const name = this.knownName();
    if (name === undefined) return this.symbols.formOf(this.symbolName());
    this.at += name.length;
    if (name === 'i' || name === 'j') this.unitEnd = this.at;
    const value = this.constants.get(name) ?? BUILT_IN.get(name);
    if (value) return constantForm(value);
    if (!this.sees(/\s*\(/y)) this.refuse(`${name} needs brackets`);
    const ofConstant = CONSTANT_FUNCTIONS.get(name);
    return ofConstant
      ? constantForm(ofConstant(this.constantOf(this.bracketed(), `${name} of a symbol`, start)))
      : this.applied(name, this.bracketed());
  }

  private bracketed(): LinearForm {
    this.take(/\s*\(/y);
    const form = this.sum();
    return this.take(/\s*\)/y) ? form : this.refuse('a ) is missing');
  }

  /** The longest constant or function that starts here, so that `jx1` and `pi` split as meant. */
  private knownName(): string | undefined {
    if (this.sees(/[xs]\d/y)) return undefined;
    WORD.lastIndex = this.at;
    const word = WORD.exec(this.text)?.[0] ?? '';
    for (let length = word.length; length > 0; length--) {
      const name = word.slice(0, length);
      if (![this.constants, BUILT_IN, LINEAR_FUNCTIONS, CONSTANT_FUNCTIONS].some((known) => known.has(name)))
        continue;
      // With a constant c, c1 is still a symbol.
      return /^[^ij]\d/.test(word) && length === 1 ? undefined : name;
    }
    return undefined;
  }

  /** x1, x(1), or a bare letter. */
  private symbolName(): SymbolName {
    const start = this.at;
    const typed = this.take(/\p{L}(?:\d+|\(\d+\)|(?![\p{L}(_]))/uy);
    if (typed === undefined) {
      const word = this.take(WORD);
      return this.refuse(word ? unknownName(word) : 'a value is missing', start);
    }
    const digits = typed.replace(/\D/g, '');
    return { letter: typed[0], index: digits ? Number(digits) : undefined };
  }

  private constantOf(form: LinearForm, what: string, start: number): Complex {
    if (form.terms.length === 0) return form.constant;
    return this.refuse(this.symbols.doubt?.() ?? `${what} is not linear`, start);
  }

  private sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  private refuse(cause: string, at = this.at): never {
    throw new TrislotError(`${quoted(this.text)}, character ${at + 1}: ${cause}`);
  }
}

/** Reads an entry of a code matrix as a paper prints it, such as `(x1 - x2*) / sqrt(2)`. */
export function parseExpression(
  text: string,
  constants: ReadonlyMap<string, Complex> = new Map(),
  { dialect = 'plain', symbols = NUMBERED_X }: { dialect?: Dialect; symbols?: Symbols } = {},
): LinearForm {
  return new Parser(text, constants, dialect, symbols).parse();
}

/** Reads what is written around a matrix, such as `□.' / sqrt(2)`. The terms are what becomes of an entry of 1 and of j. */
export function parseFrame(
  text: string,
  constants: ReadonlyMap<string, Complex>,
  dialect: Dialect,
): { terms: Complex[]; isTransposed: boolean } {
  let matrices = 0;
  const formOf = ({ letter, index }: SymbolName): LinearForm => {
    if (letter !== WHOLE_MATRIX || ++matrices > 1)
      throw new TrislotError(unknownName(`${letter}${index ?? ''}`));
    return symbolForm(0);
  };
  const parser = new Parser(text, constants, dialect, { formOf });
  const { constant, terms } = parser.parse();
  if (squaredMagnitude(constant) > 0)
    throw new TrislotError(`${quoted(text)} is not linear: it adds a constant`);
  return { terms, isTransposed: parser.isTransposed };
}
