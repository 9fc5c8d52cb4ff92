import { quoted, TrislotError } from '../../base/errors.js';
import { type Complex, conjugate, polar, scale, squaredMagnitude } from '../../dsp/complex.js';
import { addForms, constantForm, type LinearForm, mapForm, scaleForm, symbolForm } from './linear-form.js';

export const MOST_SYMBOLS = 64;
const MOST_CHARACTERS = 2000;
const MOST_DEPTH = 40;

const LINEAR_FUNCTIONS = new Map<string, (value: Complex) => Complex>([
  ['conj', conjugate],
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
const BUILT_IN: [string, Complex][] = [
  ['j', [0, 1]],
  ['i', [0, 1]],
  ['pi', [Math.PI, 0]],
  ['e', [Math.E, 0]],
  ['deg', [Math.PI / 180, 0]],
];

/** What word processors and papers put in place of plain characters. */
const TYPOGRAPHY: Record<string, string> = {
  '−': '-',
  '–': '-',
  '∗': '*',
  '×': '·',
  '⋅': '·',
  π: 'pi',
  '°': 'deg',
  '’': "'",
  '{': '(',
  '}': ')',
};

/** A recursive-descent parser whose values are linear forms, so nothing is ever run as code. */
class Parser {
  private at = 0;
  private depth = 0;
  /** Longest first, so that `jx1` and `pi` split as meant. */
  private readonly names: string[];

  constructor(
    private readonly text: string,
    private readonly constants: Map<string, Complex>,
  ) {
    this.names = [...constants.keys(), ...LINEAR_FUNCTIONS.keys(), ...CONSTANT_FUNCTIONS.keys()].sort(
      (a, b) => b.length - a.length,
    );
  }

  parse(): LinearForm {
    const form = this.sum();
    if (this.take(/\s*$/y) === undefined)
      this.refuse(`unexpected ${quoted(this.text.slice(this.at).trim()[0])}`);
    if (![form.constant, ...form.terms].flat().every((part) => Math.abs(part) < 1e100))
      this.refuse('the value is not a finite number', 0);
    return form;
  }

  private sum(): LinearForm {
    let form = this.product();
    while (this.sees(/\s*[+-]/y)) form = addForms(form, this.product());
    return form;
  }

  private product(): LinearForm {
    let form = this.signed();
    for (;;) {
      const start = this.at;
      if (this.take(/\s*\//y))
        form = scaleForm(form, power(this.constantOf(this.signed(), 'dividing by a symbol', start), -1));
      else if (this.take(/\s*[*·]/y) ?? this.sees(/\s*[a-z(√]/y))
        form = this.times(form, this.signed(), start);
      else return form;
    }
  }

  private times(a: LinearForm, b: LinearForm, start: number): LinearForm {
    return a.terms.length === 0
      ? scaleForm(b, a.constant)
      : scaleForm(a, this.constantOf(b, 'a product of symbols', start));
  }

  private signed(): LinearForm {
    if (++this.depth > MOST_DEPTH) this.refuse('it is nested too deeply');
    const sign = this.take(/\s*[+-]/y)?.trim();
    const form = sign ? scaleForm(this.signed(), [sign === '-' ? -1 : 1, 0]) : this.suffixed();
    this.depth--;
    return form;
  }

  /** A star is a conjugate when no factor follows it. */
  private suffixed(): LinearForm {
    let form = this.atom();
    for (;;) {
      const start = this.at;
      const isSymbolic = form.terms.length > 0;
      if (isSymbolic && this.sees(/\*\s+[\w(.√]/y))
        this.refuse('this * may be a conjugate or a product; write conj(…) or put the factor first');
      if (
        this.take(/'|\^\*|\^\(\*\)/y) ??
        this.take(isSymbolic ? /\s*\*(?=\s*(?:[-+*·/)]|$))/y : /\*(?=\s*(?:[·/)]|$)|\s+[-+])/y)
      ) {
        form = mapForm(form, conjugate);
      } else if (this.take(/\s*(\^|\*\*)/y)) {
        const [base, exponent] = [form, this.signed()].map((part) =>
          this.constantOf(part, 'a power with a symbol', start),
        );
        const [size, angleRad] = [Math.log(squaredMagnitude(base)) / 2, Math.atan2(base[1] + 0, base[0])];
        form = constantForm(
          exponent[1] === 0
            ? power(base, exponent[0])
            : exponential([
                size * exponent[0] - angleRad * exponent[1],
                size * exponent[1] + angleRad * exponent[0],
              ]),
        );
      } else {
        return form;
      }
    }
  }

  private atom(): LinearForm {
    this.take(/\s*/y);
    const start = this.at;
    const number = this.take(/(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/y);
    if (number) return constantForm([Number(number), 0]);
    if (this.take(/\(/y)) {
      const form = this.sum();
      return this.take(/\s*\)/y) ? form : this.refuse('a ) is missing');
    }
    if (this.take(/√/y))
      return constantForm(power(this.constantOf(this.signed(), 'a root of a symbol', start), 0.5));
    const symbol = this.take(/[xs]_?\d+/y);
    if (symbol) return this.symbol(symbol, start);
    const name = this.names.find((candidate) => this.text.startsWith(candidate, this.at));
    if (name === undefined) {
      const word = this.take(/[a-z]\w*/y);
      return this.refuse(
        word ? `unknown name ${quoted(word)}; symbols are x1, x2, …` : 'a value is missing',
        start,
      );
    }
    this.at += name.length;
    const value = this.constants.get(name);
    if (value) return constantForm(value);
    if (!this.sees(/\s*\(/y)) this.refuse(`${name} needs brackets`);
    const [linear, other] = [LINEAR_FUNCTIONS.get(name), CONSTANT_FUNCTIONS.get(name) ?? conjugate];
    return linear
      ? mapForm(this.atom(), linear)
      : constantForm(other(this.constantOf(this.atom(), `${name} of a symbol`, start)));
  }

  /** x1, x2, … are complex; s1, s2, … are their real and imaginary parts in turn. */
  private symbol(name: string, start: number): LinearForm {
    const index = Number(name.replace(/\D/g, '')) - 1;
    const complexIndex = name[0] === 's' ? Math.floor(index / 2) : index;
    if (index < 0 || complexIndex >= MOST_SYMBOLS)
      this.refuse(`symbols run from x1 to x${MOST_SYMBOLS}`, start);
    const form = symbolForm(complexIndex);
    return name[0] === 's' ? mapForm(form, (term) => scale([1, 0], term[index % 2])) : form;
  }

  private constantOf(form: LinearForm, what: string, start: number): Complex {
    return form.terms.length === 0 ? form.constant : this.refuse(`${what} is not linear`, start);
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
): LinearForm {
  if (text.length > MOST_CHARACTERS)
    throw new TrislotError(`an expression may have at most ${MOST_CHARACTERS} characters`);
  const plain = [...text.normalize('NFKC').toLowerCase()]
    .map((character) => TYPOGRAPHY[character] ?? character)
    .join('');
  if (/[²³¹⁰-⁹]/.test(text)) throw new TrislotError(`${quoted(text)}: write powers with ^`);
  return new Parser(plain.trim(), new Map([...BUILT_IN, ...constants])).parse();
}
