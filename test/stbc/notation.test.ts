import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { parseCodeText, resolveCode } from '../../src/files/code-file.js';
import { parseStructuredText } from '../../src/files/structured-file.js';
import { parseCode } from '../../src/link/jobs/coder.js';
import { loadProfile } from '../../src/radio/hardware/profiles/profile-catalogue.js';
import { analyseCode } from '../../src/stbc/analysis/analysis.js';
import { leastDistances } from '../../src/stbc/analysis/distances.js';
import { CODE_NAMES, findCode } from '../../src/stbc/catalogue/catalogue.js';
import { codeFromDispersion } from '../../src/stbc/code.js';
import { latexOf, printedEntries } from '../../src/stbc/notation/printing.js';
import { exactWeights, schemeFor } from '../../src/stbc/scheme.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { largestDifference } from '../support/kernels.js';

const tex = String.raw;
const parse = (text) => parseCodeText(text, 'mine', 'the file');
const distance = (a, b) => largestDifference(a.dispersion.flat(3), b.dispersion.flat(3));
function expectSame(code, wanted, note = '') {
  const shapeOf = ({ slots, txAntennas, symbols }) => [slots, txAntennas, symbols];
  expect(shapeOf(code), note).toEqual(shapeOf(wanted));
  expect(distance(code, wanted), note).toBeLessThan(1e-11);
}
function saved(name, text) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

describe('pasted codes', () => {
  it.each([
    's1, s2\n-s2*, s1*',
    "[x1, x2; -x2', x1']",
    '[x1 x2; -conj(x2) conj(x1)]',
    'X = [x1, x2; -conj(x2), conj(x1)];',
    'x1 x2\n-x2* x1*',
    '```matlab\nx1, x2\n-x2*, x1*\n```',
    'x1 x2; -x2* x1*',
    'x1;x2\n-x2*;x1*',
    '[x1, x2]\n[-x2*, x1*]',
    '[a b; -b* a*]',
    "X = [x1 -x2'; x2 x1'];\nX = X.';",
    "X = [x1' -x2; x2' x1]; X = X/sqrt(2); X = X';",
    'X = np.array([[x[0], -x[1].conj()], [x[1], x[0].conj()]])\nX = X.T',
    "%{\nx3, x4\n%}\ng = 2; h = 1i;\nC = 1/sqrt(2) * [s(1) -s(2)' ... first\n ; s(2) -h.*h*s(1)'].';",
    "[z0' -z1; z1' z0]'",
    's1+j s2, s3+j s4\n-(s3+j s4)*, (s1+j s2)*',
    'x1, x2\n-s3+j s4, s1-j s2',
    'rows = antennas\nx1, -x2*\nx2, x1*',
    "rows: antennas\nmatrix: |\n  [x1 -x2'; x2 x1']",
    'import numpy as np\nX = np.array([[x[0], -x[1].conj()],\n  [x[1], np.conj(x[0]) * -1j**2]], dtype=complex).T / 2**0.5',
    'x_{1} & x_{2} \\\\\n-x_{2}^\\ast & x_{1}^\\ast',
    tex`$$\mathbf{X} = \frac{1}{\sqrt2}\left[\begin{array}{c|c} c_0 & c_1 \\[2pt] \hline -\bar{c}_1 & \overline{c_0}\end{array}\right].$$`,
    tex`\begin{equation}\label{eq:a}
      \mathcal{G}_2 = \tfrac12
      \begin{pmatrix} s_1 & e^{j2\theta} s^{*}_{2} \\ s_2 &
      s_1^* \end{pmatrix}^{\mathsf{T}}, \quad \theta = \pi/2
      \end{equation}`,
  ])('reads Alamouti’s code from %j', (text) => expectSame(parse(text), findCode('alamouti')));

  it.each([
    ['s1, s2\n-s2, s1', 're(x1), im(x1)\n-im(x1), re(x1)'],
    ['symbols = real\nu1, u2', 're(x1), im(x1)'],
    ['symbols: complex\nmatrix: [[s1, s2]]', 'x1, x2'],
    ['[x1 -x2; x1 - x2 +x2]', 'x1, -x2\nx1-x2, x2'],
    ['x1 -x2, x2\nx1, 0', 'x1-x2, x2\nx1, 0'],
    ["w = exp(1i)\n[w^2'*x1]", 'exp(-2j) x1'],
    ['c_re = 2\nc_re x_1 & e^(j*pi/4) x_2 \\\\', '2 x1, exp(j pi/4) x2'],
    ['a = 0.5\n[a x1\nj x2]', '0.5*x1\nj*x2'],
    ['g = 2\n[g*a b]', '2*x1, x2'],
    ['x1,0,5x2', 'x1, 0, 5*x2'],
    ['x1,0,x2', 'x1, 0, x2'],
    ['x1, x2,0', 'x1, x2, 0'],
    ['x1, 0,0,0', 'x1, 0, 0, 0'],
    ['x1, 0,0', 'x1, 0, 0'],
    ['x1*(-1), x2*-2x1', '-x1, conj(x2) - 2x1'],
    ['a1 = 2\na1 x1; a1 x2', 'x1, x2'],
    ['np.array([[x[0]/2j]])', '-j x1'],
  ])('reads %j as %j', (text, plain) => expectSame(parse(text), parse(plain)));

  it.each([
    ['s1, s2', /complex symbols, or real.*symbols = complex/],
    ['r = 0.618\ns1 + j r s4, r s2 + s3\ns2 - r s3, j r s1 + s4', /complex symbols, or real/],
    ['[x1 -x2, x1; x2, x1 +x2]', /one entry or two/],
    ['[x1; x2\n-x2*; x1*]', /row or an entry/],
    ['0,5*x1;0,5*x2', /point for decimals/],
    ['a = 0,5\n[a*x1]', /decimals need a point/],
    ["a = 0.5\n[a b; -b' a']", /"a" is ambiguous/],
    ["a1 = 0.5\na1 a2\n-a2' a1'", /"a1" is ambiguous/],
    ["[d e; -e' d']", /"e" is ambiguous/],
    ['x1, 0,5x2\n-x2*, 0,5x1*', /point for decimals/],
    ['x1 & 0,5x2', /point for decimals/],
    ['"x1","0,5x2"', /point for decimals/],
    ['matrix:\n  - [x1, 0,5x2]', /point for decimals/],
    ['X = [x1, x2*-1; conj(x2), conj(x1)];', /character 3: this \* is taken for a conjugate/],
    ['re(x1*-j), re(x1)', /taken for a conjugate/],
    ["X = [x1 x2];\nY = X.';", /second matrix.*rows = antennas/],
    ['x1 x2\n−x∗2 x∗1', /star before the index; write x2\*/],
    ['c1 c2\n-c*2 c*1', /star before the index.*c2\*/],
    ['np.array([[x[0], x[-1]]])', /"x\[-1\]" has a negative index/],
    ['x1/2j', /where the divisor ends/],
    [tex`x_1/2\sqrt{2}`, /where the divisor ends/],
    ['x1*exp(j* -pi/4)', /conjugate or a product/],
    ['np.array([[x[0]**2]])', /not linear/],
    [tex`x_{1I} + j x_{2Q} \\ x_2`, /subscript/],
    ['x1I, x2', /in-phase or imaginary/],
    ['t = 1.6\n\\bar{t} x_1', /bar over a real constant/],
    ['a x1, x2', /unknown name "a"/],
    ['phi = 1\nphi2 x1', /unexpected "2"/],
    ['e^jπ/4 x1', /where the exponent ends/],
    ['[2^3^2*x1]', /use brackets/],
    ['a1, b1', /letters a and b/],
    ['A = 1\na = 2\nA x1, a x2', /cannot be told from/],
    ["X' = [x1 x2]", /ambiguous/],
    ['A = [x1 x2]\nB = [x2 x1]', /more than one matrix/],
    ['[[x1; x2], [x3; x4]]', /write its blocks out/],
    [tex`\tilde{x}_1`, /\\tilde/],
  ])('refuses %j with the cause', (text, message) => expect(() => parse(text)).toThrow(message));

  // Each factor's value, and its spelling in MATLAB, numpy and LaTeX.
  const FACTORS = [
    [[1, 0], '@', '@', '@'],
    [[0, 2], '2i*@', '@ * 2j', tex`2\jmath @`],
    [[Math.SQRT1_2, 0], '@/sqrt(2)', '@/np.sqrt(2)', tex`\frac{@}{\sqrt{2}}`],
    [[0.5, -Math.sqrt(0.75)], 'exp(-1i*pi/3) .* @', 'np.e**(-1j*np.pi/3)*@', tex`@ e^{-j\pi/3}`],
    [[0.25, 0.5], '(1 +2j)*@*2^-2', '(1+2j)*2**-2*@', tex`\frac14\left(1+2j\right)@`],
  ];
  const DIALECTS = [
    {
      symbol: (letter, n, form) => [`${letter}${n}`, `${letter}(${n})`][form % 2],
      conjugate: (symbol, form) => [`${symbol}'`, `conj(${symbol})`, `${symbol}'.'`][form % 3],
      matrix: (rows, form) =>
        `C = [${rows.map((row) => row.join([' ', ', ', ' ...\n '][form % 3])).join([';', '\n'][form % 2])}]`,
      transpose: ".';",
    },
    {
      symbol: (letter, n, form) => [`${letter}${n}`, `${letter}[${n}]`][form % 2],
      conjugate: (symbol, form) => [`${symbol}.conj()`, `np.conj(${symbol})`][form % 2],
      matrix: (rows) => `np.array([${rows.map((row) => `[${row.join(', ')}]`).join(',\n')}])`,
      transpose: '.T',
    },
    {
      symbol: (letter, n, form) => [`${letter}_${n}`, `${letter}_{${n}}`][form % 2],
      conjugate: (symbol, form) =>
        [`${symbol}^*`, tex`${symbol}^{\ast}`, tex`\overline{${symbol}}`][form % 3],
      matrix: (rows) =>
        tex`\begin{bmatrix}${rows.map((row) => row.join(' & ')).join(' \\\\\n')}\end{bmatrix}`,
      transpose: '^T',
    },
  ];

  it('reads random codes back from MATLAB, numpy and LaTeX', () => {
    const term = fc.record({
      factor: fc.nat(4),
      isNegative: fc.boolean(),
      isConjugate: fc.boolean(),
      form: fc.nat(5),
    });
    const terms = fc.array(fc.tuple(term, fc.option(term)), { minLength: 9, maxLength: 9 });
    const size = fc.integer({ min: 1, max: 3 });
    const letters = fc.constantFrom(...'xcuzd');
    const check = (slots, antennas, drawn, letter, first, form, isTransposed) => {
      // Entry n holds symbol n and perhaps the one before it, so the code can always be decoded.
      const termsAt = (n) =>
        drawn[n].flatMap((one, back) => (one && n >= back ? [{ ...one, n: n - back }] : []));
      const grid = (rows, columns, at) =>
        Array.from({ length: rows }, (_, row) =>
          Array.from({ length: columns }, (_, column) => at(row, column)),
        );
      const dispersion = Array.from({ length: 2 * slots * antennas }, (_, real) =>
        grid(slots, antennas, (slot, antenna) => {
          const one = termsAt(slot * antennas + antenna).find(({ n }) => n === real >> 1);
          if (!one) return [0, 0];
          const [re, im] = FACTORS[one.factor][0].map((part) => (one.isNegative ? -part : part));
          return real % 2 === 0 ? [re, im] : one.isConjugate ? [im, -re] : [-im, re];
        }),
      );
      DIALECTS.forEach((dialect, d) => {
        const entry = (slot, antenna) =>
          termsAt(slot * antennas + antenna)
            .map((one, place) => {
              const symbol = dialect.symbol(letter, one.n + first, one.form);
              const sign = place === 0 ? (one.isNegative ? '-' : '') : one.isNegative ? ' - ' : '+';
              const value = one.isConjugate ? dialect.conjugate(symbol, one.form) : symbol;
              return sign + FACTORS[one.factor][d + 1].replace('@', value);
            })
            .join('');
        const rows = isTransposed
          ? grid(antennas, slots, (a, t) => entry(t, a))
          : grid(slots, antennas, entry);
        const text = dialect.matrix(rows, form) + (isTransposed ? dialect.transpose : '');
        const code = parse(text);
        expectSame(code, codeFromDispersion('', 0, dispersion), text);
        if (d === 0) expectSame(parse(latexOf(code.dispersion)), code, text);
      });
    };
    fc.assert(fc.property(size, size, terms, letters, fc.nat(1), fc.nat(5), fc.boolean(), check), {
      numRuns: 100,
      seed: 1,
    });
  });

  it('takes the orientation from the choice of code and from parseCode', () => {
    const text = 'x1, -x2*, x3\nx2, x1*, x3';
    expectSame(resolveCode(`${saved('a.txt', text)}:rows=antennas`), parse('x1, x2\n-x2*, x1*\nx3, x3'));
    expect(parseCode(text, { rows: 'antennas' }).slots).toBe(3);
    expect(parseCode(`rows = antennas\n${text}`, { rows: 'slots' }).slots).toBe(2);
    expect(() => parseCode(text, { rows: 'columns' })).toThrow(/slots, antennas/);
  });
});

describe('a printed code', () => {
  it.each(CODE_NAMES.filter((name) => name !== 'jacket24'))('reads back: %s', (name) => {
    const code = findCode(name);
    const again = parse(latexOf(code.dispersion));
    expectSame(again, code);
    expect(again.id).toBe(codeFromDispersion('', undefined, code.dispersion).id);
    const rounded = printedEntries(code.dispersion).map((row) => row.join(', '));
    expect(distance(parse(rounded.join('\n')), code)).toBeLessThan(1e-3);
  });

  it('is shown by codes, whose JSON stays a code file', async () => {
    const path = saved('a.m', "[x1, x2; -x2', x1']");
    const { stdout } = await trislot(['codes', path, '--mod', '16qam']);
    expect(stdout).toMatch(/Bits per slot +4.*x1, +x2\n +-x2\*, +x1\*.*-x_\{2\}\^\* & x_\{1\}\^\*/s);
    expectSame(parse(JSON.stringify(analyseCode(resolveCode(path), 'qpsk'))), findCode('alamouti'));
  });
});

describe('large and deep files', () => {
  it.each([
    ['['.repeat(1e5), /match its \[/],
    ['\\sqrt'.repeat(1e5), /nested too deeply/],
    [`${'sqrt('.repeat(3000)}2`, /nested too deeply/],
    [`matrix: ${'['.repeat(1e5)}`, /line 1: it is nested too deeply/],
    [`matrix:\n${'- '.repeat(1e5)}`, /line 2: it is nested too deeply/],
    ['{"a":'.repeat(1e5), /nested too deeply/],
    ['constants: &a {<<: *a}', /nested too deeply|alias/],
    [`a: &a 1\nb: [${'*a, '.repeat(6000)}]`, /limit of 5000 anchors/],
    [`x1${' '.repeat(1e5)}?`, /at most 20000 characters|unexpected/],
    [' '.repeat(2e6 + 1), /limit of 2 MB/],
  ])('are refused with the limit (%#)', (text, message) => expect(() => parse(text)).toThrow(message));

  it('bounds the search of one large group, and says so', () => {
    const rows = [...Array(8).keys()].map((t) =>
      [...Array(8).keys()].map((n) => `exp(j*${(7 * t + 3 * n + t * n) % 11})*x${((t + n) % 8) + 1}`).join(),
    );
    const code = parse(rows.join('\n'));
    const scheme = schemeFor(code, 'qpsk');
    let pairs = 0;
    const least = leastDistances(scheme, exactWeights(scheme), { onDeterminant: () => pairs++ });
    // Those that differ in one to six of the 16 digits, of 3^16 / 2 in all.
    expect([scheme.groups.length, least.exhaustive, pairs]).toEqual([
      1,
      false,
      16 + 240 + 2240 + 14560 + 69888 + 256256,
    ]);
  }, 60_000);

  it('still refuses a repeated key', () => {
    expect(() => parseStructuredText('a: 1\na: 2', z.any(), 'f')).toThrow('f, line 2: a is given twice');
  });
});

describe('quantities in a profile', () => {
  const load = (text) => loadProfile(saved('p.yaml', `version: 1\nname: p\n${text}`));

  it('are read as people type them', () => {
    const text = `sampleRateHz: 4 MS/s\nratedFrequencyHz: [70 MHz, 6G]\noscillatorPpm: 500 ppb
transmit: {leadMs: 0.07 s, settleMs: "20", queueSamples: 64k}
receive: {gainDb: 30 dB, ports: [{name: A, belowHz: 1.5GHz}]}`;
    expect(load(text)).toMatchObject({
      sampleRateHz: 4e6,
      ratedFrequencyHz: [70e6, 6e9],
      oscillatorPpm: 0.5,
      transmit: { leadMs: 70, settleMs: 20, queueSamples: 64000 },
      receive: { gainDb: 30, ports: [{ belowHz: 1.5e9 }] },
    });
  });

  it('are refused with the line in another unit or out of range', () => {
    expect(() => load('sampleRateHz: 4 dB')).toThrow(/line 3: sampleRateHz: cannot read.*10MS\/s/);
    expect(() => load('transmit: {leadMs: 2 s}')).toThrow(/line 3: transmit.leadMs.*1000/);
  });
});
