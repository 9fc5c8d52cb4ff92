import { type CodeMatrix, dispersionFor, type SpaceTimeCode } from '../code.js';
import type { Modulation } from '../constellation.js';
import { latexOf, printedEntries } from '../notation/printing.js';
import { exactWeights, type Scheme, schemeFor } from '../scheme.js';
import { checkConditions, type Conditions } from './conditions.js';
import { digitDifferences, type Distances, leastDistances } from './distances.js';
import { type PowerFigures, powerFigures } from './powers.js';

export interface CodeAnalysis extends PowerFigures {
  name: string;
  id: number;
  mod: Modulation;
  txAntennas: number;
  slots: number;
  symbols: number;
  /** Symbols a slot. */
  rate: number;
  /** Before FEC. */
  bitsPerSlot: number;
  /** [slot][antenna], up to scale and to four digits. */
  printedMatrix: string[][];
  /** The same, precise enough to read back. */
  latex: string;
  /** Lists of real symbols that are decided together. */
  groups: number[][];
  /** Candidates that full enumeration tries for a codeword, and the power of the constellation's size that this grows by. */
  decodingCost: number;
  decodingOrder: number;
  /** Per receive antenna. */
  diversityOrder: number;
  /** Of ΔXᴴΔX, for a least distance of 2 between symbols and Σ‖W‖² = 2·T·Nt. */
  minDeterminant: number;
  minTrace: number;
  /** det^(1/2T) / (2√Nt), for symbols of unit energy. */
  diversityProduct: number;
  exhaustive: boolean;
  conditions: Conditions;
  dispersion: CodeMatrix[];
}

function distanceFigures(
  scheme: Scheme,
): Pick<CodeAnalysis, 'minDeterminant' | 'minTrace' | 'diversityProduct' | 'diversityOrder' | 'exhaustive'> {
  const { txAntennas, slots } = scheme.code;
  const least: Distances = leastDistances(scheme, exactWeights(scheme));
  const stretch = 4 / Math.hypot(...digitDifferences(scheme.constellation.alphabet)[1]) ** 2;
  return {
    diversityOrder: least.minRank,
    minDeterminant: least.minDeterminant * stretch ** txAntennas,
    minTrace: least.minTrace * stretch,
    diversityProduct: least.minDeterminant ** (1 / (2 * slots)) / (2 * Math.sqrt(txAntennas)),
    exhaustive: least.exhaustive,
  };
}

export function realGroups({ groups, reals, constellation }: Scheme): number[][] {
  const width = constellation.digitAxes[0].length;
  return groups.map((group) => group.flatMap((digit) => reals.slice(digit * width, (digit + 1) * width)));
}

/** Everything is computed from the code's matrices. */
export function analyseCode(code: SpaceTimeCode, modulation: Modulation): CodeAnalysis {
  const scheme = schemeFor(code, modulation);
  const { name, id, txAntennas, slots, symbols } = code;
  const { bitsPerDigit, bitsPerSymbol } = scheme.constellation;
  const dispersion = dispersionFor(code, modulation);
  return {
    name,
    id,
    mod: modulation,
    txAntennas,
    slots,
    symbols,
    rate: symbols / slots,
    bitsPerSlot: scheme.bitsPerCodeword / slots,
    printedMatrix: printedEntries(dispersion),
    latex: latexOf(dispersion),
    groups: realGroups(scheme),
    decodingCost: scheme.groups.reduce((sum, group) => sum + 2 ** (bitsPerDigit * group.length), 0),
    decodingOrder: (Math.max(...scheme.groups.map((group) => group.length)) * bitsPerDigit) / bitsPerSymbol,
    ...distanceFigures(scheme),
    ...powerFigures(dispersion, scheme.constellation),
    conditions: checkConditions(dispersion),
    dispersion,
  };
}
