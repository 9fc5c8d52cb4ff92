import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { parseQuantity } from '../../base/quantities.js';
import { codeFromDispersion, type CodeMatrix, type SpaceTimeCode } from '../code.js';
import { FAMILIES, type Family, type Parameter } from './families.js';

export const DEFAULT_CODE = 'trislot';
export const CODE_NAMES: readonly string[] = FAMILIES.map(({ name }) => name);

const ALIASES = {
  sm: 'multiplexing',
  vblast: 'multiplexing',
  spatialmultiplexing: 'multiplexing',
  jacket: 'jacket4',
};

export type ParameterValues = Record<string, Parameter['value']>;

export function namesForAntennas(txAntennas: number): string[] {
  return FAMILIES.filter((family) => family.txAntennas <= txAntennas).map(({ name }) => name);
}

export function familyMatrices(family: Family, values: ParameterValues = {}): CodeMatrix[] {
  const valueOf = (name: string): Parameter['value'] | undefined =>
    values[name] ?? family.parameters?.[name].value;
  return family.build({
    number: (name) => Number(valueOf(name)),
    radians: (name) => (Number(valueOf(name)) * Math.PI) / 180,
    text: (name) => String(valueOf(name)),
  });
}

const built = new Map<number, SpaceTimeCode>();

export function codeById(id: number): SpaceTimeCode | undefined {
  const family = built.has(id) ? undefined : FAMILIES.find((candidate) => candidate.id === id);
  if (family)
    built.set(id, {
      ...codeFromDispersion(family.name, id, familyMatrices(family)),
      variants: family.variants,
    });
  return built.get(id);
}

export function hasCataloguedMatrices({ id, dispersion }: SpaceTimeCode): boolean {
  // As text, since JSON does not keep the sign of a zero.
  return JSON.stringify(codeById(id)?.dispersion) === JSON.stringify(dispersion);
}

/** Whether its name alone gives this code. A code file may be named like one of the catalogue. */
export function isCatalogued(code: SpaceTimeCode): boolean {
  return codeById(code.id)?.name === code.name && hasCataloguedMatrices(code);
}

/** Reads `NAME` or `NAME:parameter=value:…`. Only values that differ from the defaults are kept. */
export function parseFamily(text: string): { family: Family; values: ParameterValues } {
  const [name, ...assignments] = text.split(':');
  const family = FAMILIES[CODE_NAMES.indexOf(chooseName('code', name, CODE_NAMES, ALIASES))];
  const { parameters = {} } = family;
  const values: ParameterValues = {};
  for (const assignment of assignments) {
    const [typed, value] = assignment.split('=') as [string, string?];
    if (!family.parameters) throw new TrislotError(`the code ${family.name} has no parameters`);
    if (value === undefined)
      throw new TrislotError(
        `cannot read ${quoted(assignment)}; write parameters like ${family.name}:${Object.keys(parameters)[0]}=VALUE`,
      );
    const key = chooseName(`parameter of ${family.name}`, typed, Object.keys(parameters));
    const { kind } = parameters[key];
    if (kind === 'angle') values[key] = parseQuantity(key, value, 'degrees');
    else if (kind === 'stretch')
      values[key] = checkRange(key, parseQuantity(key, value, 'ratio'), { least: 0.01, most: 1.414 });
    else
      values[key] =
        key === 'angles'
          ? chooseName('set of angles', value, ['closed-form', 'printed'])
          : value.trim().toLowerCase();
    if (values[key] === parameters[key].value) delete values[key];
  }
  return { family, values };
}

export function familyMember(family: Family, values: ParameterValues): SpaceTimeCode {
  const assignments = Object.entries(values).map(([key, value]) => `:${key}=${value}`);
  if (assignments.length === 0) return codeById(family.id) as SpaceTimeCode;
  return codeFromDispersion(family.name + assignments.join(''), undefined, familyMatrices(family, values));
}

export function findCode(text: string): SpaceTimeCode {
  const { family, values } = parseFamily(text);
  return familyMember(family, values);
}
