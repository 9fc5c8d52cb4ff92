import { type Document, isMap, isNode, isScalar, isSeq, LineCounter } from 'yaml';
import { z } from 'zod';
import { quoted, TrislotError } from '../base/errors.js';
import { likelyName, simplified } from '../base/names.js';
import { readTextFile, type TextFileKind } from './text-file.js';
import { parseYaml, TOO_DEEP } from './yaml-document.js';

type Path = PropertyKey[];

/** The parts of a schema that a value may have to match, without optional, default, transform and union. */
function alternatives(schema: z.core.$ZodType): z.core.$ZodType[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return alternatives(def.innerType);
  if (def.type === 'pipe') return [...alternatives(def.in), ...alternatives(def.out)];
  return def.type === 'union' ? def.options.flatMap(alternatives) : [schema];
}

class Reading {
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(
    text: string,
    private readonly name: string,
  ) {
    // Word processors put in hard spaces, and editors allow // comments; tabs may indent JSON but not YAML.
    const plain = text.replace(/\u00a0/g, ' ').replace(/^([^\S\n]*)\/\//gm, '$1##');
    const isJson = /^[{[]/.test(plain.replace(/#.*/g, '').trimStart());
    this.document = parseYaml(isJson ? plain.replace(/\t/g, ' ') : plain, this.lines, (offset, cause) => {
      throw this.errorAt(offset, cause);
    });
  }

  parse<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
    let value: unknown;
    try {
      value = this.document.toJS({ maxAliasCount: 200 });
    } catch (error) {
      // Only a map that merges itself, or a long chain of merges, gets this deep.
      throw this.errorAt(0, error instanceof RangeError ? TOO_DEEP : (error as Error).message);
    }
    if (value === null) throw new TrislotError(`${this.name} is empty`);
    const result = schema.safeParse(this.respell(value, [schema], []), { reportInput: true });
    if (result.success) return result.data;
    let [issue] = result.error.issues;
    let { path } = issue;
    // Of a union's complaints, the one that got furthest says most.
    while (issue.code === 'invalid_union' && issue.errors.length > 0) {
      const progress = (one: z.core.$ZodIssue): number =>
        one.path.length + Number(one.code !== 'invalid_type') / 2;
      issue = issue.errors.map(([first]) => first).sort((a, b) => progress(b) - progress(a))[0];
      path = [...path, ...issue.path];
    }
    const isMissing = issue.code === 'invalid_type' && issue.input === undefined;
    const place = path.map(String).join('.');
    throw this.error(
      path,
      isMissing
        ? `${place} is missing`
        : `${place ? `${place}: ` : ''}${issue.message.replace('Invalid input: ', '')}`,
    );
  }

  /** Gives keys the schema's own spelling, and refuses those that it lacks. */
  private respell(value: unknown, schemas: z.core.$ZodType[], path: Path): unknown {
    if (typeof value === 'string' && value.includes('\ufffd'))
      throw this.error(path, 'this text is in a legacy code page; save the file as UTF-8');
    const options = schemas.flatMap(alternatives);
    if (typeof value !== 'object' || value === null || options.length === 0) return value;
    if (Array.isArray(value)) {
      const elements = options.flatMap((option) => (option instanceof z.ZodArray ? [option.element] : []));
      return value.map((element, index) => this.respell(element, elements, [...path, index]));
    }
    const objects = options.filter((option) => option instanceof z.ZodObject);
    const records = options.flatMap((option) => (option instanceof z.ZodRecord ? [option.valueType] : []));
    const known = objects.flatMap((option) => Object.keys(option.shape));
    const isClosed =
      objects.length > 0 &&
      records.length === 0 &&
      !objects.some((option) => option.def.catchall instanceof z.ZodUnknown);
    const entries = new Map<string, unknown>();
    for (const [typed, child] of Object.entries(value)) {
      const key = known.includes(typed)
        ? typed
        : known.find((candidate) => simplified(candidate) === simplified(typed));
      if (key === undefined && isClosed) {
        const likely = likelyName(typed, known);
        const advice = likely
          ? `did you mean ${likely}?`
          : `the keys here are ${[...new Set(known)].join(', ')}`;
        throw this.error([...path, typed], `unknown key ${quoted(typed)}; ${advice}`);
      }
      if (entries.has(key ?? typed)) throw this.error([...path, typed], `${key} is given twice`);
      const children =
        key === undefined
          ? records
          : objects.flatMap((option) => (option.shape[key] as z.ZodType | undefined) ?? []);
      entries.set(key ?? typed, this.respell(child, children, [...path, typed]));
    }
    return Object.fromEntries(entries);
  }

  private error(path: Path, cause: string): TrislotError {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(
            ({ key }) => isScalar(key) && simplified(String(key.value)) === simplified(String(step)),
          )
        : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const marker = pair?.key ?? node;
      if (isNode(marker)) offset = marker.range?.[0] ?? offset;
    }
    return this.errorAt(offset, cause);
  }

  private errorAt(offset: number, cause: string): TrislotError {
    return new TrislotError(`${this.name}, line ${this.lines.linePos(offset).line}: ${cause}`);
  }
}

/** A number, or text such as `4 MS/s` that `read` turns into one. A refusal gets its line. */
export function typedNumber(read: (text: string) => number, range: z.ZodNumber): z.ZodType<number> {
  return z.preprocess((given, context) => {
    try {
      return typeof given === 'string' ? read(given) : given;
    } catch (error) {
      if (!(error instanceof TrislotError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
      return z.NEVER;
    }
  }, range);
}

/** Parses YAML or JSON against a schema. Keys may be in any letter case, with or without hyphens and underscores. */
export function parseStructuredText<Schema extends z.ZodType>(
  text: string,
  schema: Schema,
  name: string,
): z.output<Schema> {
  return new Reading(text, name).parse(schema);
}

export function readStructuredFile<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  kind: TextFileKind,
): z.output<Schema> {
  return parseStructuredText(readTextFile(path, kind), schema, `the ${kind.what} ${quoted(path)}`);
}
