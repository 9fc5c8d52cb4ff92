import { z } from 'zod';
import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { parseQuantity } from '../../base/quantities.js';
import { readStructuredFile } from '../../files/structured-file.js';
import { LIMITS, type Limits } from './limits.js';

const VERSION = 1;
const MOST_CASES = 1000;

/** By the names of the flags, as text. */
export type Settings = Record<string, string>;

/** Each setting's name, and a check that throws for a value that cannot be read. */
export type SettingChecks = Record<string, (text: string) => unknown>;

export interface TestCase {
  name: string;
  settings: Settings;
  limits: Limits;
  timeoutSeconds?: number;
}

export interface Suite {
  name?: string;
  /** A change smaller than this never fails a baseline, however sure it is. */
  toleranceDb: number;
  cases: TestCase[];
}

const DEFAULT_TOLERANCE_DB = 0.3;

/** A value read from text, whose refusal gets its line. */
function readable<Value>(read: (text: string) => Value): z.ZodType<Value> {
  const one = z.union([z.string(), z.number()]);
  return z.union([one, z.array(one).min(1)]).transform((given, context) => {
    try {
      return read([given].flat().join());
    } catch (error) {
      if (!(error instanceof TrislotError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
      return z.NEVER;
    }
  });
}

function mapValues<From, To>(
  record: Record<string, From>,
  change: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

/** Every combination of the lists' values. */
function combinations(matrix: Record<string, string[] | undefined>): Settings[] {
  return Object.entries(matrix).reduce<Settings[]>(
    (all, [key, values = []]) => {
      checkRange('the number of cases', all.length * values.length, { least: 1, most: MOST_CASES });
      return all.flatMap((settings) => values.map((value) => ({ ...settings, [key]: value })));
    },
    [{}],
  );
}

export function readSuite(path: string, checks: SettingChecks): Suite {
  const settings = mapValues(checks, (check) => readable((text) => (check(text), text)));
  const limits = z.strictObject(
    mapValues(LIMITS, ({ read }, name) => readable((text) => read(name, text)).optional()),
  );
  const shared = {
    ...mapValues(settings, (schema) => schema.optional()),
    limits: limits.optional(),
    timeout: readable((text) =>
      checkRange('the timeout', parseQuantity('the timeout', text, 'seconds'), { least: 0.1, most: 1e6 }),
    ).optional(),
  };
  const matrix = z.strictObject(mapValues(settings, (schema) => z.array(schema).min(1).optional()));
  const label = z.union([z.string().min(1).max(200), z.number().transform(String)]);
  const schema = z.strictObject({
    version: z.coerce.number().max(VERSION, 'this suite is of a newer format; upgrade trislot').optional(),
    name: label.optional(),
    description: z.string().optional(),
    tolerance: readable((text) =>
      checkRange('the tolerance', parseQuantity('the tolerance', text, 'decibels'), { least: 0, most: 20 }),
    ).optional(),
    defaults: z.strictObject(shared).optional(),
    cases: z
      .array(
        z.strictObject({
          name: label,
          description: z.string().optional(),
          matrix: matrix.optional(),
          ...shared,
        }),
      )
      .min(1, 'a suite needs at least one case'),
  });
  const file = readStructuredFile(path, schema, { what: 'suite', maxBytes: 1e6 });

  const settingsOf = (fields: object): Settings =>
    Object.fromEntries(Object.entries(fields).filter(([key]) => key in checks));
  const cases = file.cases.flatMap((entry) =>
    combinations(entry.matrix ?? {}).map((varied): TestCase => {
      const suffix = Object.entries(varied)
        .map(([key, value]) => `${key}=${value}`)
        .join(' ');
      return {
        name: suffix ? `${entry.name} [${suffix}]` : entry.name,
        settings: { ...settingsOf(file.defaults ?? {}), ...settingsOf(entry), ...varied },
        limits: { ...file.defaults?.limits, ...entry.limits },
        timeoutSeconds: entry.timeout ?? file.defaults?.timeout,
      };
    }),
  );
  checkRange('the number of cases', cases.length, { least: 1, most: MOST_CASES });
  const twin = cases.find(({ name }, i) => cases.findIndex((other) => other.name === name) < i);
  if (twin) throw new TrislotError(`the suite ${quoted(path)} has two cases named ${quoted(twin.name)}`);
  return { name: file.name, toleranceDb: file.tolerance ?? DEFAULT_TOLERANCE_DB, cases };
}
