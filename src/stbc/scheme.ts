import { TrislotError } from '../base/errors.js';
import { dispersionFor, flattened, matrixEnergy, type SpaceTimeCode } from './code.js';
import { type Constellation, CONSTELLATIONS, type Modulation } from './constellation.js';
import { deriveGroups } from './groups.js';

/** A code with a constellation, flattened for the encoder and the decoder. */
export interface Scheme {
  code: SpaceTimeCode;
  constellation: Constellation;
  bitsPerCodeword: number;
  /** The real symbols in use, digit by digit: all of them, or for BPSK the real parts. */
  reals: number[];
  /** Digits that must be decoded together. */
  groups: number[][];
  /** Kernel argument: slots, antennas, digits, reals per digit, bits per digit, then each digit's group. */
  shape: Int32Array;
  /** Kernel argument: [real in use][slot][antenna][re, im], at a total mean power of 1 per slot. */
  weights: Float32Array;
  /** Kernel argument: [value][real of the digit]. */
  alphabet: Float32Array;
}

/** The decoder's limits. A group with more reals than its slots give equations must be tried through for the excess. */
const MOST_GROUP_REALS = 16;
const MOST_EXCESS_BITS = 16;

function checkDecodable(
  { name, slots }: SpaceTimeCode,
  constellation: Constellation,
  groupReals: number,
): void {
  const bitsPerReal = constellation.bitsPerDigit / constellation.digitAxes[0].length;
  if (groupReals > MOST_GROUP_REALS || (groupReals - 2 * slots) * bitsPerReal > MOST_EXCESS_BITS) {
    const limit = Math.min(MOST_GROUP_REALS, 2 * slots + Math.floor(MOST_EXCESS_BITS / bitsPerReal));
    throw new TrislotError(
      `the code ${name} cannot be decoded with ${constellation.name}: ${groupReals} real symbols must be decided together, and the limit is ${limit}`,
    );
  }
}

export function largestGroupBits({ constellation, groups }: Scheme): number {
  return constellation.bitsPerDigit * Math.max(...groups.map((group) => group.length));
}

/** A scheme's weights in double precision, one list for each real symbol in use. */
export function exactWeights({
  code,
  constellation,
  reals,
}: Pick<Scheme, 'code' | 'constellation' | 'reals'>): number[][] {
  const dispersion = dispersionFor(code, constellation.name);
  // BPSK puts all of a symbol's energy on one axis, which a stretched code weights unevenly.
  const energyPerReal = code.symbols / reals.length;
  const energy = reals.reduce((sum, real) => sum + energyPerReal * matrixEnergy(dispersion[real]), 0);
  const gain = Math.sqrt(code.slots / energy);
  return reals.map((real) => flattened(dispersion[real], gain));
}

function buildScheme(code: SpaceTimeCode, constellation: Constellation): Scheme {
  const dispersion = dispersionFor(code, constellation.name);
  const { digitAxes, bitsPerDigit, bitsPerSymbol } = constellation;
  const digits = Array.from({ length: code.symbols }, (_, n) =>
    digitAxes.map((axes) => axes.map((axis) => 2 * n + axis)),
  ).flat();
  const reals = digits.flat();
  const groups = deriveGroups(dispersion, digits);
  checkDecodable(code, constellation, Math.max(...groups.map((group) => group.length)) * digits[0].length);
  const groupOfDigit = digits.map((_, digit) => groups.findIndex((group) => group.includes(digit)));
  return {
    code,
    constellation,
    bitsPerCodeword: code.symbols * bitsPerSymbol,
    reals,
    groups,
    shape: Int32Array.of(
      code.slots,
      code.txAntennas,
      digits.length,
      digits[0].length,
      bitsPerDigit,
      ...groupOfDigit,
    ),
    weights: Float32Array.from(exactWeights({ code, constellation, reals }).flat()),
    alphabet: Float32Array.from(constellation.alphabet.flat()),
  };
}

const schemes = new WeakMap<SpaceTimeCode, Partial<Record<Modulation, Scheme>>>();

export function schemeFor(code: SpaceTimeCode, modulation: Modulation): Scheme {
  let known = schemes.get(code);
  if (!known) schemes.set(code, (known = {}));
  return (known[modulation] ??= buildScheme(code, CONSTELLATIONS[modulation]));
}
