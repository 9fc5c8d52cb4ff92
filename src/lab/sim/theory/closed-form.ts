import { add, squaredMagnitude } from '../../../dsp/complex.js';
import { craigIntegral } from '../../../dsp/statistics.js';
import { type CodeMatrix, matrixEnergy } from '../../../stbc/code.js';
import { wrongBits } from '../../../stbc/constellation.js';
import { adjoint, matrixOf, product } from '../../../stbc/notation/matrices.js';
import { exactWeights, type Scheme } from '../../../stbc/scheme.js';

/** The chance that noise carries a real symbol further than a distance, at a noise power of 1. */
type Tail = (distance: number) => number;

/** A symbol that is decided alone sees maximal-ratio combining, if WᴴW has only one eigenvalue besides zero. */
function rayleighTail(weight: CodeMatrix, rxAntennas: number): Tail | undefined {
  const gram = product(adjoint(weight), weight);
  const eigenvalue = matrixEnergy(gram) / matrixEnergy(weight);
  const cubes = matrixEnergy(product(weight, gram));
  if (Math.abs(cubes / matrixEnergy(gram) / eigenvalue - 1) > 1e-9) return undefined;
  const branches = Math.round(matrixEnergy(weight) / eigenvalue) * rxAntennas;
  return (distance) =>
    craigIntegral((sineSquared) => (1 + (eigenvalue * distance ** 2) / sineSquared) ** -branches);
}

function awgnTail(weight: CodeMatrix, rxAntennas: number): Tail {
  const gain = rxAntennas * weight.reduce((sum, row) => sum + squaredMagnitude(add(...row)), 0);
  return (distance) => craigIntegral((sineSquared) => Math.exp((-gain * distance ** 2) / sineSquared));
}

/** Of a Gray-labelled PAM: each threshold passed changes the number of wrong bits by one. */
function pamBitErrorRate(levels: number[], tail: Tail): number {
  const beyond = levels.slice(1).map((_, steps) => tail((steps + 0.5) * (levels[1] - levels[0])));
  let errors = 0;
  for (let sent = 0; sent < levels.length; sent++) {
    for (let decided = sent + 1; decided < levels.length; decided++)
      errors += beyond[decided - sent - 1] * (wrongBits(sent, decided) - wrongBits(sent, decided - 1));
  }
  return (2 * errors) / (levels.length * Math.log2(levels.length));
}

/** The exact bit error rate against the SNR as a power ratio, for codes whose real symbols are each decided alone. */
export function closedFormOf(
  scheme: Scheme,
  rxAntennas: number,
  fades: boolean,
): ((snr: number) => number) | undefined {
  const { slots, txAntennas } = scheme.code;
  if (scheme.groups.length !== scheme.reals.length) return undefined;
  const tails = exactWeights(scheme).map((flat) => {
    const weight = matrixOf(slots, txAntennas, (slot, antenna) => [
      flat[2 * (slot * txAntennas + antenna)],
      flat[2 * (slot * txAntennas + antenna) + 1],
    ]);
    return fades ? rayleighTail(weight, rxAntennas) : awgnTail(weight, rxAntennas);
  });
  if (!tails.every((tail) => tail !== undefined)) return undefined;
  const levels = scheme.constellation.alphabet.flat();
  return (snr) =>
    tails.reduce(
      (sum, tail) => sum + pamBitErrorRate(levels, (distance) => tail(distance * Math.sqrt(snr))),
      0,
    ) / tails.length;
}
