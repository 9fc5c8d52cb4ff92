import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TrislotError } from '../../src/base/errors.js';
import { packagePath } from '../../src/base/package.js';
import { formatCodeFile, parseCodeText, resolveCode } from '../../src/files/code-file.js';
import { analyseCode } from '../../src/stbc/analysis/analysis.js';
import { findCode } from '../../src/stbc/catalogue/catalogue.js';
import { parseExpression } from '../../src/stbc/notation/expression.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { largestDifference } from '../support/kernels.js';

const parse = (text) => parseCodeText(text, 'mine', 'the file');
const distance = (a, b) => largestDifference(a.dispersion.flat(3), b.dispersion.flat(3));

describe('a code file', () => {
  it.each([
    'x1, x2\n-x2*, x1*',
    '[x1, x2;\n -conj(x2), conj(x1)]',
    'x_1 & x_2 \\\\\n-x_2^* & x_1^* \\\\',
    '"x1","x2"\n"-x2*","x1*"',
    'X1\tX2\n−X2*\tX1*',
    'g = 1/sqrt(2)\ng*x1, g x2\ng exp(j*pi) x2*, g (re(x1) - j im(x1))',
    'matrix:\n  - [x1, x2]\n  - [-x2*, x1*]',
    '{"matrix": [["x1", "x2"], ["-x2*", "x1*"]]}',
  ])('reads Alamouti’s code from %j', (text) => {
    expect(distance(parse(text), findCode('alamouti'))).toBeLessThan(1e-12);
    expect(parse(text).id).toBe(parse('x1, x2\n-x2*, x1*').id);
  });

  it.each([
    ['x1, x2\nx1*x2, x1', /row 2, column 1.*linear/],
    ['x1, x2 + 1\n-x2*, x1*', /row 1, column 2.*linear/],
    ['x1, sqrt(x2)', /row 1, column 2.*linear/],
    ['x1, x2\nx1', /row 2 has 1 entries/],
    ['x1, x3', /real part of x2 is never sent/],
    ['x1 + x2, x1 + x2', /x2 sends the same/],
    ['# nothing', /holds no matrix/],
    ['x1/0', /row 1, column 1/],
    ['process.exit(3), x1', /row 1, column 1/],
    ['constructor(x1)', /row 1, column 1/],
    ['matirx: [x1]', /line 1.*matrix/],
    ['version: 2\nmatrix: [x1]', /newer/],
    ['('.repeat(500) + 'x1' + ')'.repeat(500), /row 1, column 1/],
  ])('refuses %j with the place and the reason', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it('reads back what is written', () => {
    const code = findCode('lei:phi12=30');
    const again = parse(formatCodeFile(code, 'a: "b"'));
    expect([again.id, distance(again, code) < 1e-15]).toEqual([code.id, true]);
  });

  it('reads the examples, also as UTF-16', () => {
    const code = resolveCode(packagePath('examples/codes/rotated-jafarkhani.yaml'));
    expect(analyseCode(code, 'qpsk').diversityOrder).toBe(4);
    const path = join(scratchFolder(), 'a.txt');
    writeFileSync(path, '\ufeffx1, x2\r\n-x2*, x1*\r\n', 'utf16le');
    expect(resolveCode(path).id).toBe(resolveCode(packagePath('examples/codes/alamouti.txt')).id);
  });

  it('gives a finite code or a clear refusal for any text', () => {
    const pieces =
      'x1 x2 x99 s1 j * * ^ + - / ( ) ( ) , \n 0 2 1e308 .5 pi sqrt exp conj re = a : [ ] { } & \\ | __proto__'.split(
        ' ',
      );
    const texts = fc.oneof(
      fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((parts) => parts.join('')),
      fc.string(),
    );
    const finiteOrRefused = (read) => {
      try {
        expect(read().every(Number.isFinite)).toBe(true);
      } catch (error) {
        if (!(error instanceof TrislotError)) throw error;
      }
    };
    fc.assert(
      fc.property(texts, (text) => {
        finiteOrRefused(() => parse(text).dispersion.flat(3));
        finiteOrRefused(() => parse(`x1*${text}`).dispersion.flat(3));
        finiteOrRefused(() => parseExpression(text, new Map()).constant);
      }),
      { numRuns: 5000 },
    );
  });

  it('goes over the air, and a receiver without it says so', async () => {
    const cwd = scratchFolder();
    const code = packagePath('examples/codes/rotated-jafarkhani.yaml');
    await trislot(['tx', '--code', code, '--frames', '3', '--out', 'a.sigmf-meta'], { cwd });
    await trislot('channel --in a.sigmf-meta --out b.sigmf-meta --channel flat --snr 30', { cwd });
    const known = await trislot(['rx', '--code', code, '--in', 'b.sigmf-meta', '--json'], { cwd });
    const unknown = await trislot('rx --in b.sigmf-meta --json', { cwd });
    expect([known.json().framesOk, unknown.json().framesOk]).toEqual([3, 0]);
    expect(unknown.stderr).toMatch(/code \(id \d+\) is not known here/);
  });
});
