import { chooseName } from '../base/names.js';
import { codeFromDispersion, type CodeMatrix, type SpaceTimeCode } from './code.js';
import { abbasi, ahmadi, alamouti, hybrid, lei, ren, siso } from './two-antenna-codes.js';

const DEGREE = Math.PI / 180;

/** An id goes on the air and into recordings, so neither it nor its matrices may ever change. */
const ENTRIES: { name: string; id: number; build: () => CodeMatrix[] }[] = [
  { name: 'siso', id: 0, build: siso },
  { name: 'alamouti', id: 1, build: alamouti },
  { name: 'hybrid', id: 2, build: hybrid },
  { name: 'lei', id: 3, build: () => lei(72 * DEGREE, -72 * DEGREE) },
  { name: 'lei-opt', id: 4, build: () => lei(22.5 * DEGREE, -22.5 * DEGREE) },
  { name: 'abbasi', id: 5, build: () => abbasi(0.8245, 0.8245) },
  { name: 'ahmadi', id: 6, build: () => ahmadi(0.7787, 0.7787) },
  { name: 'ren', id: 7, build: () => ren(-13.28 * DEGREE) },
];

export const DEFAULT_CODE = 'abbasi';
export const CODE_NAMES: readonly string[] = ENTRIES.map((entry) => entry.name);

const built = new Map<number, SpaceTimeCode>();

export function codeById(id: number): SpaceTimeCode | undefined {
  const entry = built.has(id) ? undefined : ENTRIES.find((candidate) => candidate.id === id);
  if (entry) built.set(id, codeFromDispersion(entry.name, id, entry.build()));
  return built.get(id);
}

export function findCode(text: string): SpaceTimeCode {
  const name = chooseName('code', text, CODE_NAMES);
  return codeById(ENTRIES[CODE_NAMES.indexOf(name)].id) as SpaceTimeCode;
}
