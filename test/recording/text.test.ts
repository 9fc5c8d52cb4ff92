import { describe, expect, it } from 'vitest';
import { file, readAll } from './support.js';

const SAMPLES = [0.5, -2, -1500, 0.25, 0, 3];
const PLAIN = '0.5, -2\n-1500, 0.25\n0, 3\n';
const read = (text) => readAll(file('x.csv', text));

describe('text', () => {
  it.each([
    ['bladeRF-cli', PLAIN],
    ['spaces and exponents', '  5.0e-01  -2.0E+00\n -1.5D3   .25\n +0 3.'],
    ['tabs and old line ends', '0.5\t-2\r-1500\t0.25\r0\t3\r\x1a'],
    ['a spreadsheet', '\ufeffsep=;\r\nCapture 7;;\r\n;"0,5";−2;\r\n;;;\r\n;-1500;0,25;\r\n;0;３;\r\n'],
    ['decimal commas between spaces', '0,5 -2\n-1500 0,25\n0 3\n'],
    ['UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(PLAIN, 'utf16le').swap16()],
    ['comments', '# 1, 2\n% 3, 4\n0.5, -2 # first\n\n-1500, 0.25\n0, 3\n'],
    ['Q before I', 'Q (V),I (V)\n-2,0.5\n0.25,-1500\n3,0\n'],
    ['numpy’s heading', '# imag real\n-2 0.5\n0.25 -1500\n3 0\n'],
    ['numpy’s complex numbers', ' (5.0e-01-2.0e+00j)\n (-1.5e+03+2.5e-01j)\n3j\n'],
    ['MATLAB’s complex numbers', '0.5 - 2i\n-1500 + 0.25i\n0+3i\n'],
    ['C++’s complex numbers', '(0.5,-2)\n(-1500,0.25)\n(0,3)\n'],
  ])('as %s', (_, text) => expect(read(text)).toMatchObject({ antennas: [SAMPLES], notices: [] }));

  it.each([
    ['an index from pandas', ',0,1\n0,0.5,-2\n1,-1500,0.25\n2,0,3\n', /column 1 is not I or Q/],
    ['a time', 'stamp,in-phase,quadrature\n12:00:01,0.5,-2\n12:00:02,-1500,0.25\n12:00:03,0,3\n', /column 1/],
    ['a damaged first row', `#N/A, 7\n${PLAIN}`, /line 1 is not a sample/],
    ['a cut-off last row', `${PLAIN}7,`, /last line, 4/],
  ])('leaves out %s, and says so', (_, text, notice) =>
    expect(read(text)).toMatchObject({ antennas: [SAMPLES], notices: [expect.stringMatching(notice)] }),
  );

  it.each(['1, 2, 3, 4\n5, 6, 7, 8\n', 'I1,I2,Q1,Q2\n1,3,2,4\n5,7,6,8\n', '1+2i,3+4i\n5+6i,7+8i\n'])(
    'has two antennas in %j',
    (text) =>
      expect(read(text).antennas).toEqual([
        [1, 2, 5, 6],
        [3, 4, 7, 8],
      ]),
  );

  it.each([
    ['1,2\n3,x\n5,6\n', /line 2 has "x"/],
    ['1,2\n3,4,5\n5,6\n', /line 2 has 3 value/],
    ['1,2\n(3),4\n5,6\n', /line 2 has "\(3\)"/],
    ['time,I,Q\n0,1,\n1,2,\n', /line 2 has no value in column 3/],
    ['1;2\n-1.500;4\n', /"-1.500" on line 2 may have a thousands separator/],
    ['0,5, 0,25\n0,5, 0,75\n', /two numbers or four/],
    ['3\n1\n2\n', /needs an I and a Q/],
    ['magnitude,phase\n1,2\n', /"magnitude" is neither I nor Q/],
    [`${'1+2i,'.repeat(20)}\n`, /one sample on each line/],
    ['1.25+2i,'.repeat(20_000), /one sample on each line/],
    ['', /it is empty/],
  ])('is refused with the cause (%#)', (text, message) => expect(() => read(text)).toThrow(message));

  it('counts lines rightly wherever the file is cut into pieces', () => {
    // Seven bytes a line put a piece's end at every place in a line, between CR and LF too.
    const lines = Array.from({ length: 70_000 }, (_, i) => `${10 + (i % 90)},${10 + (i % 7)}\r\n`);
    const { antennas } = readAll(file('x', lines.join('')), {}, 999);
    expect(antennas[0].join()).toBe(lines.map((line) => line.trim()).join());
    expect(() => read(`${lines.join('')}1,x\r\n`)).toThrow(/line 70001 has/);
  });
});
