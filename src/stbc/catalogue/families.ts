import type { CodeMatrix, SpaceTimeCode } from '../code.js';
import { liuFourGroups, liuTwoGroups, liuTwoGroupsByAngles, sharma } from './eight-antenna-codes.js';
import { diagonal, g4, g8, gs, interleaved, jacket, jafarkhani, th, tjc } from './many-antenna-codes.js';
import { TRISLOT_MATRICES } from './trislot-matrices.js';
import {
  abbasi,
  ahmadi,
  alamouti,
  golden,
  hybrid,
  lei,
  multiplexing,
  ren,
  siso,
} from './two-antenna-codes.js';

export interface Parameter {
  /** An angle is in degrees; a stretch lies between 0 and √2. */
  kind: 'angle' | 'stretch' | 'text';
  value: number | string;
}

/** A family's parameters, by name. */
export interface Arguments {
  radians(name: string): number;
  number(name: string): number;
  text(name: string): string;
}

export interface Family {
  name: string;
  /** With the default parameters. An id goes on the air, so neither it nor its matrices may ever change. */
  id: number;
  txAntennas: number;
  summary: string;
  parameters?: Record<string, Parameter>;
  build: (given: Arguments) => CodeMatrix[];
  variants?: SpaceTimeCode['variants'];
}

const angle = (value: number): Parameter => ({ kind: 'angle', value });
const text = (value: string): Parameter => ({ kind: 'text', value });
const stretches = (value: number): Record<string, Parameter> => ({
  a: { kind: 'stretch', value },
  b: { kind: 'stretch', value },
});
const numbered = (prefix: string, degrees: number[]): Record<string, Parameter> =>
  Object.fromEntries(degrees.map((value, i) => [prefix + (i + 1), angle(value)]));
const allRadians = (given: Arguments, prefix: string, count: number): number[] =>
  Array.from({ length: count }, (_, i) => given.radians(prefix + (i + 1)));

const CIOD_ROTATION = angle((90 * Math.atan(2)) / Math.PI);
const PRINTED_LIU_ANGLES = [-47.3, -12.5, -13.1, 13.2, -12.4, -47.3];

function leiFamily(phaseDeg: number): Pick<Family, 'txAntennas' | 'parameters' | 'build'> {
  return {
    txAntennas: 2,
    parameters: { phi12: angle(phaseDeg), phi13: angle(-phaseDeg), theta1: angle(0), theta3: angle(0) },
    build: (given) =>
      lei(given.radians('phi12'), given.radians('phi13'), given.radians('theta1'), given.radians('theta3')),
  };
}

function jacketFamily(
  txAntennas: number,
  matrix: string,
  blocks: string,
): Pick<Family, 'txAntennas' | 'parameters' | 'build'> {
  return {
    txAntennas,
    parameters: { matrix: text(matrix), blocks: text(blocks), rotation: CIOD_ROTATION },
    build: (given) => jacket(given.text('matrix'), given.text('blocks'), given.radians('rotation')),
  };
}

function liuTwoGroupFamily(given: Arguments): CodeMatrix[] {
  const hasOwnAngles = PRINTED_LIU_ANGLES.some((degrees, i) => given.number(`phi${i + 1}`) !== degrees);
  return hasOwnAngles || given.text('angles') === 'printed'
    ? liuTwoGroupsByAngles(allRadians(given, 'phi', 6))
    : liuTwoGroups();
}

const { qpsk, qam16, qam64 } = TRISLOT_MATRICES;

// prettier-ignore
export const FAMILIES: Family[] = [
  { name: 'siso', id: 0, txAntennas: 1, summary: 'One antenna: the baseline', build: siso },
  { name: 'alamouti', id: 1, txAntennas: 2, summary: 'Orthogonal, two slots: the bound at rate one', build: alamouti },
  { name: 'hybrid', id: 2, txAntennas: 2, summary: 'Alamouti, then one symbol on both antennas', build: hybrid },
  { name: 'lei', id: 3, summary: 'Lei, Yuen and Chin, with their phases', ...leiFamily(72) },
  { name: 'lei-opt', id: 4, summary: 'The same, with a determinant that does not vanish', ...leiFamily(22.5) },
  { name: 'abbasi', id: 5, txAntennas: 2, summary: 'Abbasi, Shayesteh and Ahmadi', parameters: stretches(0.8245),
    build: (given) => abbasi(given.number('a'), given.number('b')) },
  { name: 'ahmadi', id: 6, txAntennas: 2, summary: 'Ahmadi and Vakily', parameters: stretches(0.7787),
    build: (given) => ahmadi(given.number('a'), given.number('b')) },
  { name: 'ren', id: 7, txAntennas: 2, summary: 'Ren, Yuen, Guan and Wang', parameters: { rotation: angle(-13.28) },
    build: (given) => ren(given.radians('rotation')) },
  { name: 'trislot', id: 8, txAntennas: 2, summary: 'Ours: found by search, one for each QAM', build: () => qpsk,
    variants: { '16qam': qam16, '64qam': qam64, '256qam': qam64 } },
  { name: 'golden', id: 9, txAntennas: 2, summary: 'The Golden code: rate two at full diversity', build: golden },
  { name: 'multiplexing', id: 10, txAntennas: 2, summary: 'Two streams, no diversity', build: multiplexing },
  { name: 'tjc', id: 16, txAntennas: 4, summary: 'Orthogonal: Tarokh, Jafarkhani and Calderbank', build: tjc },
  { name: 'gs', id: 17, txAntennas: 4, summary: 'Orthogonal: Ganesan and Stoica', build: gs },
  { name: 'g4', id: 18, txAntennas: 4, summary: 'Orthogonal without zeros: Yuen, Guan and Tjhung', parameters: { rotation: angle(45) },
    build: (given) => g4(given.radians('rotation')) },
  { name: 'jafarkhani', id: 19, txAntennas: 4, summary: 'Quasi-orthogonal', parameters: { rotation: angle(0) },
    build: (given) => jafarkhani(given.radians('rotation')) },
  { name: 'diagonal4', id: 20, txAntennas: 4, summary: 'Two Alamouti blocks in turn', build: () => diagonal(alamouti(), 2) },
  { name: 'ciod4', id: 21, txAntennas: 4, summary: 'Coordinate-interleaved orthogonal design', parameters: { rotation: CIOD_ROTATION },
    build: (given) => interleaved(alamouti(), given.radians('rotation')) },
  { name: 'jacket4', id: 22, summary: 'Hadamard times diagonal4: Song and others', ...jacketFamily(4, 'h4', 'alamouti') },
  { name: 'jacket4-dft', id: 23, summary: 'DFT times diagonal4', ...jacketFamily(4, 'd4', 'alamouti') },
  { name: 'jacket4-ciod', id: 24, summary: 'Hadamard times ciod4', ...jacketFamily(4, 'h4', 'ciod4') },
  { name: 'th', id: 32, txAntennas: 8, summary: 'Orthogonal: Tirkkonen and Hottinen', build: th },
  { name: 'g8', id: 33, txAntennas: 8, summary: 'Orthogonal at constant power: Yuen, Guan and Tjhung', build: g8 },
  { name: 'jacket8', id: 34, summary: 'Hadamard times two interleaved gs blocks', ...jacketFamily(8, 'h8', 'ciod8') },
  { name: 'sharma', id: 35, txAntennas: 8, summary: 'Quasi-orthogonal with rotated pairs', parameters: numbered('angle', [22.5, 45, 67.5]),
    build: (given) => sharma(allRadians(given, 'angle', 3)) },
  { name: 'liu-4g', id: 36, txAntennas: 8, summary: 'Four groups: Liu and others', parameters: numbered('theta', [36.4145, 20.147, 25.029, -25.029, 20.147, -25.513]),
    build: (given) => liuFourGroups(allRadians(given, 'theta', 6)) },
  { name: 'liu-2g', id: 37, txAntennas: 8, summary: 'Two groups, at the bound on the diversity product',
    parameters: { angles: text('closed-form'), ...numbered('phi', PRINTED_LIU_ANGLES) }, build: liuTwoGroupFamily },
  { name: 'jacket24', id: 48, summary: 'Order-24 Jacket matrix times six ciod4 blocks; sim only', ...jacketFamily(24, 'd4xc6', 'ciod4') },
];
