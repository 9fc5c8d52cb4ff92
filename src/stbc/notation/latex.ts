// Rewrites LaTeX in the plain notation: a matrix environment becomes [ … ], and \\ a new line.
import { quoted, TrislotError } from '../../base/errors.js';

const MOST_DEPTH = 40;

const words = (list: string): Set<string> => new Set(list.split(' '));
const MATRICES = words('matrix pmatrix bmatrix Bmatrix smallmatrix psmallmatrix bsmallmatrix array');
const WRAPPERS = words('equation align aligned eqnarray gather gathered displaymath math split multline');
const FONTS = words(
  'mathrm mathbf mathit mathsf mathcal mathbb mathfrak boldsymbol bm text textrm textbf textit mbox operatorname',
);
const LAYOUT = words(
  'left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr quad qquad hline hdashline displaystyle textstyle scriptstyle nonumber notag rm bf it cal , ; : ! ( ) [ ]',
);
const LAYOUT_WITH_ARGUMENT = words('label tag hspace vspace phantom hphantom vphantom cline');
const GREEK = words(
  'alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta kappa lambda mu nu xi pi rho sigma tau phi varphi chi psi omega Gamma Delta Theta Lambda Phi Psi Omega',
);
const FUNCTIONS = words('cos sin tan arctan exp Re Im');
const SIGNS = new Map(
  Object.entries({
    ast: '*',
    star: '*',
    dagger: 'H',
    top: 'T',
    intercal: 'T',
    cdot: '·',
    times: '·',
    jmath: ' j ',
    imath: ' j ',
    triangleq: '=',
    coloneqq: '=',
    equiv: '=',
    '{': '(',
    '}': ')',
    lbrack: '[',
    rbrack: ']',
  }),
);

/** Mark the matrix until the other square brackets are out of the way. */
const [OPENING, CLOSING] = ['\u{e000}', '\u{e001}'];

class Rewriter {
  private at = 0;
  private depth = 0;
  /** Inside a matrix whose rows end in \\, the source's own line ends mean nothing. */
  private joinsLines = false;
  private readonly hasRowEnds: boolean;
  /** Without them, tabs may part the entries. */
  private readonly hasAmpersands: boolean;

  constructor(private readonly text: string) {
    this.hasAmpersands = text.includes('&');
    this.hasRowEnds = /\\\\|\\cr\b/.test(text);
  }

  rewrite(): string {
    const plain = this.sequence();
    if (this.at < this.text.length) throw new TrislotError('a } closes nothing');
    return plain;
  }

  private sequence(): string {
    const pieces: string[] = [];
    while (this.at < this.text.length && this.text[this.at] !== '}') pieces.push(this.piece());
    return pieces.join('');
  }

  private piece(): string {
    if (++this.depth > MOST_DEPTH)
      throw new TrislotError(`it is nested too deeply; the limit is ${MOST_DEPTH} levels`);
    const piece = this.nextPiece();
    this.depth--;
    return piece;
  }

  private nextPiece(): string {
    const command = this.take(/\\(?:[a-zA-Z]+|[^a-zA-Z]|$)/y);
    if (command) return this.command(command.slice(1));
    const character = this.text[this.at];
    if (character === '{') return this.enclosed(this.argument());
    if (character === '^' || character === '_') return this.scripts();
    this.at++;
    if (character === '\n') return this.joinsLines ? ' ' : '\n';
    return '$~'.includes(character) || (character === '\t' && this.hasAmpersands) ? ' ' : character;
  }

  /** A lone letter stays bare, so that {x}_1 is a symbol. */
  private enclosed(content: string): string {
    return /^\p{L}?$/u.test(content) ? content : `(${content})`;
  }

  /** A group, or else one character or command. */
  private argument(): string {
    this.take(/\s*/y);
    if (this.at >= this.text.length) throw new TrislotError('the LaTeX ends where an argument should be');
    if (!this.take(/\{/y)) return this.piece().trim();
    const content = this.sequence();
    if (!this.take(/\}/y)) throw new TrislotError('a } is missing');
    return content.trim();
  }

  private subscript(): string {
    if (!this.take(/\s{0,9}_/y)) return '';
    const index = this.take(/\d+|\p{L}+/uy) ?? this.argument();
    if (/^[\p{L}\d]+$/u.test(index) && !/^\d+\D/.test(index)) return `_${index}`;
    throw new TrislotError(
      `cannot read the subscript ${quoted(index)}; write a symbol's parts as \\Re(x_1) and \\Im(x_1)`,
    );
  }

  /** The subscript comes first, in whichever order they were written. */
  private scripts(): string {
    const before = this.subscript();
    if (!this.take(/\s{0,9}\^/y)) return `${before} `;
    if (this.take(/\\circ|\{\\circ\}/y)) return `${before} deg `;
    // As typed outside LaTeX: e^(j*pi/4), 10^-3.
    if (/[(\d+-]/.test(this.text[this.at] ?? '')) return `${before}^`;
    const raised = this.argument();
    return `${before}${this.subscript()}^${/^[*TH]$/.test(raised) ? raised : `(${raised})`} `;
  }

  private command(name: string): string {
    if (name === '\\' || name === 'cr') {
      this.take(/\[\s*-?[\d.]{1,9}\s*(?:pt|mm|cm|em|ex|in)\s*\]/y);
      return '\n';
    }
    if (name === 'begin' || name === 'end') return this.environment(name === 'begin');
    if (name === '\n') return '\n';
    if (LAYOUT.has(name) || name === ' ') return ' ';
    if (LAYOUT_WITH_ARGUMENT.has(name) && this.take(/\*?\{[^{}]*\}/y)) return ' ';
    if (FONTS.has(name)) return this.inFont(this.argument());
    if (GREEK.has(name)) return ` ${name}${this.subscript()} `;
    if (FUNCTIONS.has(name)) return this.applied(name.replace('arc', 'a'));
    if (/^[dtc]?frac$/.test(name)) return `((${this.argument()})/(${this.argument()}))`;
    if (name === 'bar' || name === 'overline') return ` bar(${this.argument()}${this.subscript()})`;
    if (name === 'sqrt') {
      const order = this.take(/\[\d+\]/y)?.slice(1, -1);
      return order ? `((${this.argument()})^(1/${order}))` : ` sqrt(${this.argument()})`;
    }
    const sign = SIGNS.get(name);
    if (sign === undefined) throw new TrislotError(`cannot read the LaTeX command \\${name.slice(0, 40)}`);
    return sign;
  }

  private inFont(content: string): string {
    if (/^(?:where|with|and)$/.test(content)) return ',';
    return /^[\p{L}\d_]*$/u.test(content) ? ` ${content}` : `(${content})`;
  }

  /** In \cos\theta the argument has no brackets. Anything longer needs them, as its end is not marked. */
  private applied(name: string): string {
    this.take(/\s*/y);
    const next = /^\\([a-zA-Z]+)/.exec(this.text.slice(this.at, this.at + 20))?.[1] ?? '';
    if (!GREEK.has(next) && !next.endsWith('frac')) return ` ${name}`;
    const argument = this.piece();
    if (this.take(/\s{0,9}(?:[/^]|\\pi\b)/y))
      throw new TrislotError(`it is not clear where the argument of \\${name} ends; put it in brackets`);
    return ` ${name}(${argument})`;
  }

  private environment(begins: boolean): string {
    const typed = this.take(/\s*\{[a-zA-Z]+\*?\}/y) ?? '';
    const name = typed.replace(/[\s{}*]/g, '');
    if (WRAPPERS.has(name)) return ' ';
    if (!MATRICES.has(name))
      throw new TrislotError(
        `cannot read the LaTeX environment ${quoted(name)}; use bmatrix, pmatrix or array`,
      );
    this.joinsLines = begins && this.hasRowEnds;
    if (!begins) return CLOSING;
    if (name === 'array' || typed.includes('*')) this.take(/\[[a-z]\]/y);
    // The columns' alignment, such as {cc|c} or {*{20}{c}}.
    if (name === 'array' && !this.take(/\s*\{(?:[^{}]|\{[^{}]{0,99}\}){0,300}\}/y))
      throw new TrislotError('\\begin{array} needs its columns, such as {cc}');
    return OPENING;
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }
}

export function isLatex(text: string): boolean {
  return /\\[a-zA-Z\\]|\$/.test(text);
}

export function plainOfLatex(text: string): string {
  const plain = new Rewriter(text)
    .rewrite()
    .replace(/ +/g, ' ')
    .replace(/ (?=[_^'])/g, '')
    .replace(/&? ?= ?&?/g, '=');
  const marks = plain.replace(/[^\u{e000}\u{e001}]+/gu, '');
  if (marks === '') return plain;
  if (marks !== OPENING + CLOSING)
    throw new TrislotError('give one matrix with one \\begin and one \\end, and write its blocks out');
  return plain.replaceAll('[', '(').replaceAll(']', ')').replace(OPENING, '[').replace(CLOSING, ']');
}
