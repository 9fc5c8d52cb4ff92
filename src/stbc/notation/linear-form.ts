import { add, type Complex, multiply, ZERO } from '../../dsp/complex.js';

/** constant + Σ terms[k]·s_k, over the real symbols s = (Re x1, Im x1, Re x2, …). */
export interface LinearForm {
  constant: Complex;
  terms: Complex[];
}

export function constantForm(constant: Complex): LinearForm {
  return { constant, terms: [] };
}

/** The complex symbol x(index + 1). */
export function symbolForm(index: number): LinearForm {
  return { constant: ZERO, terms: [...Array<Complex>(2 * index).fill(ZERO), [1, 0], [0, 1]] };
}

/** For a change that is linear over the reals: conjugation, a real or imaginary part, a product with a constant. */
export function mapForm({ constant, terms }: LinearForm, change: (value: Complex) => Complex): LinearForm {
  return { constant: change(constant), terms: terms.map((term) => change(term)) };
}

export function scaleForm(form: LinearForm, factor: Complex): LinearForm {
  return mapForm(form, (value) => multiply(value, factor));
}

export function addForms(a: LinearForm, b: LinearForm): LinearForm {
  const terms = Array.from({ length: Math.max(a.terms.length, b.terms.length) }, (_, k) =>
    add(a.terms[k] ?? ZERO, b.terms[k] ?? ZERO),
  );
  return { constant: add(a.constant, b.constant), terms };
}
