import { z } from 'zod';
import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { parseQuantity } from '../../base/quantities.js';
import { readStructuredFile } from '../../files/structured-file.js';
import { LIMITS, type Limits } from './limits.js';

const VERSION = 1;
const MOST_CASES = 1000;
/** Checking a value may read a file or expand a sweep, so these bound the time that a suite can take. */
const MOST_VALUES = 5000;
const MOST_VALUE_CHARACTERS = 4000;

/** By the names of the flags, as text. */
export type Settings = Record<string, string>;

/** Each setting's name, and a check that throws for a value that cannot be read. */
export type SettingChecks = Record<string, (text: string) => unknown>;

export interface TestCase {
  name: string;
  settings: Settings;
  limits: Limits;
  timeoutSeconds?: number;
  roomDopplerHz?: number;
}

export interface Suite {
  name?: string;
  /** A change smaller than this never fails a baseline, however sure it is. */
  toleranceDb: number;
  cases: TestCase[];
}

const DEFAULT_TOLERANCE_DB = 0.3;

/** Makes the schemas of values that are read from text. Each different value is read once, and none after a refusal. */
class ValueReader {
  private count = 0;
  private hasRefused = false;

  /** A refusal gets its line. */
  schema<Value>(read: (text: string) => Value): z.ZodType<Value> {
    const known = new Map<string, Value>();
    const one = z.union([z.string(), z.number(), z.boolean()]);
    return z.union([one, z.array(one).min(1)]).transform((given, context) => {
      if (this.hasRefused) return z.NEVER;
      const text = [given].flat().join();
      try {
        if (!known.has(text)) known.set(text, read(this.admit(text)));
        return known.get(text) as Value;
      } catch (error) {
        if (!(error instanceof TrislotError)) throw error;
        this.hasRefused = true;
        context.addIssue({ code: 'custom', message: error.message });
        return z.NEVER;
      }
    });
  }

  private admit(text: string): string {
    if (text.length > MOST_VALUE_CHARACTERS)
      throw new TrislotError(`a value may have at most ${MOST_VALUE_CHARACTERS} characters`);
    if (++this.count > MOST_VALUES)
      throw new TrislotError(`a suite may have at most ${MOST_VALUES} different values`);
    return text;
  }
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
    (all, [key, values = []]) =>
      all.flatMap((settings) => values.map((value) => ({ ...settings, [key]: value }))),
    [{}],
  );
}

export function readSuite(path: string, checks: SettingChecks): Suite {
  const values = new ValueReader();
  const settings = mapValues(checks, (check) => values.schema((text) => (check(text), text)));
  const limits = z.strictObject(
    mapValues(LIMITS, ({ read }, name) => values.schema((text) => read(name, text)).optional()),
  );
  const shared = {
    ...mapValues(settings, (schema) => schema.optional()),
    limits: limits.optional(),
    'room-doppler': values
      .schema((text) =>
        checkRange('room-doppler', parseQuantity('room-doppler', text, 'frequency'), { least: 0, most: 1e6 }),
      )
      .optional(),
    timeout: values
      .schema((text) =>
        checkRange('the timeout', parseQuantity('the timeout', text, 'seconds'), { least: 0.1, most: 1e6 }),
      )
      .optional(),
  };
  const matrix = z.strictObject(mapValues(settings, (schema) => z.array(schema).min(1).optional()));
  const label = z.union([z.string().min(1).max(200), z.number().transform(String)]);
  const schema = z.strictObject({
    version: z.coerce.number().max(VERSION, 'this suite is of a newer format; upgrade trislot').optional(),
    name: label.optional(),
    description: z.string().optional(),
    tolerance: values
      .schema((text) =>
        checkRange('the tolerance', parseQuantity('the tolerance', text, 'decibels'), { least: 0, most: 20 }),
      )
      .optional(),
    defaults: z.strictObject(shared).optional(),
    // Counted first, since checking each case is the slow part.
    cases: z
      .array(z.unknown())
      .max(MOST_CASES, `the number of cases may be ${MOST_CASES} at most`)
      .pipe(
        z
          .array(
            z.strictObject({
              name: label,
              description: z.string().optional(),
              matrix: matrix.optional(),
              ...shared,
            }),
          )
          .min(1, 'a suite needs at least one case'),
      ),
  });
  const file = readStructuredFile(path, schema, { what: 'suite', maxBytes: 1e6 });

  const casesIn = ({ matrix = {} }: (typeof file.cases)[number]): number =>
    Object.values(matrix).reduce((product, list = []) => product * list.length, 1);
  const count = file.cases.reduce((sum, entry) => sum + casesIn(entry), 0);
  checkRange('the number of cases', count, { least: 1, most: MOST_CASES });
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
        roomDopplerHz: entry['room-doppler'] ?? file.defaults?.['room-doppler'],
      };
    }),
  );
  const twin = cases.find(({ name }, i) => cases.findIndex((other) => other.name === name) < i);
  if (twin) throw new TrislotError(`the suite ${quoted(path)} has two cases named ${quoted(twin.name)}`);
  return { name: file.name, toleranceDb: file.tolerance ?? DEFAULT_TOLERANCE_DB, cases };
}
