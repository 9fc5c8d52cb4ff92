import { add, type Complex, conjugate, multiply, polar, scale, subtract, ZERO } from '../dsp/complex.js';
import { type CodeMatrix, dispersionOf } from './code.js';

const negate = (x: Complex): Complex => scale(x, -1);

export function siso(): CodeMatrix[] {
  return dispersionOf(1, ([x]) => [[x]]);
}

export function alamoutiBlock(x1: Complex, x2: Complex): CodeMatrix {
  return [
    [x1, x2],
    [negate(conjugate(x2)), conjugate(x1)],
  ];
}

export function alamouti(): CodeMatrix[] {
  return dispersionOf(2, ([x1, x2]) => alamoutiBlock(x1, x2));
}

/** Alamouti, then the third symbol on both antennas: no diversity for that one. */
export function hybrid(): CodeMatrix[] {
  return dispersionOf(3, ([x1, x2, x3]) => [...alamoutiBlock(x1, x2), [x3, x3]]);
}

/** Lei, Yuen and Chin (2011), equation 24: antenna 1 sends x, antenna 2 sends A·x*. */
export function lei(phi12Rad: number, phi13Rad: number): CodeMatrix[] {
  const design = [
    [polar(1, 0), polar(2, phi12Rad), polar(2, phi13Rad)],
    [polar(-2, phi12Rad), polar(-1, 2 * phi12Rad), polar(2, phi12Rad + phi13Rad)],
    [polar(-2, phi13Rad), polar(2, phi12Rad + phi13Rad), polar(-1, 2 * phi13Rad)],
  ];
  return dispersionOf(3, (x) =>
    design.map((row, slot) => [
      x[slot],
      scale(add(...row.map((a, n) => multiply(a, conjugate(x[n])))), 1 / 3),
    ]),
  );
}

/** Abbasi, Shayesteh and Ahmadi (2014), equations 9 to 11: unequal axes at unchanged energy. */
function stretch([x1, x2, x3]: Complex[], a: number, b: number): Complex[] {
  return [x1, [a * x2[0], Math.sqrt(2 - a * a) * x2[1]], [Math.sqrt(2 - b * b) * x3[0], b * x3[1]]];
}

/** Abbasi, equation 2. */
export function abbasi(a: number, b: number): CodeMatrix[] {
  return dispersionOf(3, (symbols) => {
    const [x1, x2, x3] = stretch(symbols, a, b);
    return [
      [subtract(x1, x2), conjugate(add(x1, x2))],
      [add(x2, x3), conjugate(subtract(x2, x3))],
      [subtract(x3, x1), conjugate(add(x3, x1))],
    ];
  });
}

/** Ahmadi and Vakily's code as Abbasi's equation 27 gives it. */
export function ahmadi(a: number, b: number): CodeMatrix[] {
  return dispersionOf(3, (symbols) => {
    const [x1, x2, x3] = stretch(symbols, a, b);
    const mixed = [subtract(ZERO, add(x2, x3)), subtract(x1, x3), add(x1, x2)];
    return [x1, x2, x3].map((x, slot) => [x, scale(conjugate(mixed[slot]), Math.SQRT1_2)]);
  });
}

/** Ren, Yuen, Guan and Wang's code as Abbasi's equation 25 gives it, with equal power in every entry. */
export function ren(rotationRad: number): CodeMatrix[] {
  const turn = polar(Math.SQRT1_2, rotationRad);
  return dispersionOf(3, ([x1, x2, x3]) => {
    const [[s1, s2], [s3, s4]] = [multiply(turn, x1), multiply(turn, x2)];
    const last: Complex = [s2 - s1, s4 - s3];
    return [...alamoutiBlock([s1 + s2, s3 + s4], x3), [last, last]];
  });
}
