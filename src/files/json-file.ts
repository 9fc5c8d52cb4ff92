import type { z } from 'zod';
import { quoted, TrislotError } from '../base/errors.js';
import { readTextFile, type TextFileKind } from './text-file.js';

export interface JsonFileKind extends TextFileKind {
  /** The file's `format` key, and the newest `version` that can be read. */
  format: string;
  version: number;
}

/** Reads a JSON file that this program wrote. Files that people type go through `readStructuredFile`. */
export function readJsonFile<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  kind: JsonFileKind,
): z.output<Schema> {
  const text = readTextFile(path, kind);
  let value: { format?: unknown; version?: unknown } | null;
  try {
    value = JSON.parse(text) as typeof value;
  } catch {
    value = null;
  }
  if (value?.format !== kind.format) throw new TrislotError(`${quoted(path)} is not a ${kind.what}`);
  if (Number(value.version) > kind.version)
    throw new TrislotError(`${quoted(path)} was written by a newer trislot; upgrade to read it`);
  const { data, error } = schema.safeParse(value);
  if (error)
    throw new TrislotError(
      `the ${kind.what} ${quoted(path)} is damaged at ${error.issues[0].path.join('.')}: ${error.issues[0].message}`,
    );
  return data;
}
