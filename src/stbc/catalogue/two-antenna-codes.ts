import { add, type Complex, conjugate, multiply, polar, scale, subtract, ZERO } from '../../dsp/complex.js';
import { type CodeMatrix, dispersionOf } from '../code.js';

const negate = (x: Complex): Complex => scale(x, -1);

export function siso(): CodeMatrix[] {
  return dispersionOf(1, ([x]) => [[x]]);
}

function alamoutiBlock(x1: Complex, x2: Complex): CodeMatrix {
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

/** Lei, Yuen and Chin (2011), equations 13 to 18: antenna 1 sends x, antenna 2 sends A·x*. Both θ at 0 give their equation 24. */
export function lei(phi12Rad: number, phi13Rad: number, theta1Rad: number, theta3Rad: number): CodeMatrix[] {
  const own = 1 / Math.sqrt(1 + 4 * (Math.cos(theta1Rad) ** 2 + Math.cos(theta3Rad) ** 2));
  const [rho12, rho13] = [2 * own * Math.cos(theta3Rad), 2 * own * Math.cos(theta1Rad)];
  const bothRad = phi12Rad + phi13Rad;
  const design = [
    [polar(own, 0), polar(rho12, phi12Rad), polar(rho13, phi13Rad)],
    [polar(-rho12, phi12Rad), polar(-own, 2 * (phi12Rad - theta1Rad)), polar(rho13, bothRad - theta3Rad)],
    [polar(-rho13, phi13Rad), polar(rho12, bothRad - theta1Rad), polar(-own, 2 * (phi13Rad - theta3Rad))],
  ];
  return dispersionOf(3, (x) =>
    design.map((row, slot) => [x[slot], add(...row.map((a, n) => multiply(a, conjugate(x[n]))))]),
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

/** Two symbols a slot, one from each antenna. */
export function multiplexing(): CodeMatrix[] {
  return dispersionOf(2, (symbols) => [symbols]);
}

/** Belfiore, Rekaya and Viterbo's Golden code: two symbols a slot at full diversity. */
export function golden(): CodeMatrix[] {
  const [theta, thetaBar] = [(1 + Math.sqrt(5)) / 2, (1 - Math.sqrt(5)) / 2];
  const layer = (a: Complex, b: Complex, root: number): Complex =>
    multiply([1, 1 - root], add(a, scale(b, root)));
  return dispersionOf(4, ([x1, x2, x3, x4]) => [
    [layer(x1, x2, theta), layer(x3, x4, theta)],
    [multiply([0, 1], layer(x3, x4, thetaBar)), layer(x1, x2, thetaBar)],
  ]);
}
