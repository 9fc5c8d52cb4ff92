import { extname } from 'node:path';
import { quoted, TrislotError } from '../../base/errors.js';
import { isReplaceable, OutputFile } from '../output-file.js';
import { type Cell, Column, type ColumnSpec } from './column.js';
import type { ArrayLayout, ArraySource } from './format.js';
import { fitsInMat, writeMat } from './mat.js';
import { writeNpz } from './npz.js';

interface ArrayFormat {
  write(file: OutputFile, arrays: ArraySource[]): void | Promise<void>;
  limit?: { fits(layout: ArrayLayout): boolean; reason: string };
}

const FORMATS = new Map<string, ArrayFormat>([
  ['.npz', { write: writeNpz }],
  ['.mat', { write: writeMat, limit: { fits: fitsInMat, reason: 'a MAT file holds under 2 GiB an array' } }],
]);

/** Refuses a name whose extension is none of the formats'. */
export function arrayFormatOf(path: string): ArrayFormat {
  const format = FORMATS.get(extname(path).toLowerCase());
  if (format) return format;
  throw new TrislotError(
    `cannot export to ${quoted(path)}: the name must end in ${[...FORMATS.keys()].join(' or ')}`,
  );
}

/** Arrays that grow together, a row at a time and in bounded memory. The file appears whole, on `commit`. */
export class ArrayFile {
  rows = 0;
  private readonly format: ArrayFormat;
  private readonly file: OutputFile;
  private readonly columns: Column[] = [];
  /** A row was written in part, so the spools cannot be trusted. */
  private writeError?: Error;

  constructor(
    private readonly path: string,
    specs: ColumnSpec[],
  ) {
    this.format = arrayFormatOf(path);
    if (!isReplaceable(path))
      throw new TrislotError(`cannot export to ${quoted(path)}: it is not an ordinary file`);
    this.file = new OutputFile(path);
    try {
      for (const spec of specs) this.columns.push(new Column(spec, path));
    } catch (error) {
      this.discard();
      throw error;
    }
  }

  /** Refuses now a number of rows that could not fit later. */
  checkRoom(rows: number): void {
    const problem = this.sizeProblem(rows, []);
    if (problem) throw new TrislotError(`${problem}; export to .npz, which has no limit`);
  }

  /** A cell for each column. A row that does not fit is refused, and those before it can still be committed. */
  add(cells: Cell[]): void {
    const problem = this.sizeProblem(this.rows + 1, cells);
    if (problem) throw new TrislotError(`${problem}; it keeps the first ${this.rows}, and .npz has no limit`);
    try {
      this.columns.forEach((column, place) => column.add(cells[place]));
    } catch (error) {
      this.writeError = error as Error;
      throw error;
    }
    this.rows++;
  }

  /** `constants` are further arrays, which have no rows. */
  async commit(constants: ArraySource[]): Promise<void> {
    try {
      if (this.writeError) throw this.writeError;
      const arrays = this.columns.map((column) => column.finish(this.rows));
      await this.format.write(this.file, [...constants, ...arrays]);
      this.file.commit();
    } finally {
      this.discard();
    }
  }

  discard(): void {
    for (const column of this.columns.splice(0)) column.close();
    this.file.discard();
  }

  private sizeProblem(rows: number, cells: Cell[]): string | undefined {
    const { limit } = this.format;
    if (!limit) return undefined;
    const full = this.columns.find((column, place) => !limit.fits(column.layoutWith(cells[place], rows)));
    return full && `${quoted(this.path)} has no room for ${rows} rows of ${full.spec.name}: ${limit.reason}`;
  }
}
