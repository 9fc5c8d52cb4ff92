/** For set-up and analysis. Hot loops work on typed arrays instead. */
export type Complex = readonly [re: number, im: number];

export const ZERO: Complex = [0, 0];

export function add(...terms: Complex[]): Complex {
  return terms.reduce((a, b) => [a[0] + b[0], a[1] + b[1]], ZERO);
}

export function subtract(a: Complex, b: Complex): Complex {
  return [a[0] - b[0], a[1] - b[1]];
}

export function multiply(a: Complex, b: Complex): Complex {
  return [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
}

export function scale(a: Complex, factor: number): Complex {
  return [a[0] * factor, a[1] * factor];
}

export function conjugate(a: Complex): Complex {
  return [a[0], -a[1]];
}

export function polar(magnitude: number, angleRad: number): Complex {
  return [magnitude * Math.cos(angleRad), magnitude * Math.sin(angleRad)];
}

export function squaredMagnitude(a: Complex): number {
  return a[0] * a[0] + a[1] * a[1];
}
