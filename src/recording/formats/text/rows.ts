import { quoted, TrislotError } from '../../../base/errors.js';
import type { TextLayout } from '../../recording-info.js';
import { parseComplex, parseReal, splitFields, tidy } from './fields.js';
import { TextLines } from './lines.js';

/** The samples of a table, one row at a time. */
export class TextRows {
  /** The row's I and Q of each channel in turn, and the fields that they came from. */
  readonly values: Float64Array;
  fields: string[] = [];
  /** The file ended within a row, which is left out. */
  isCutOff = false;
  private readonly lines: TextLines;

  constructor(
    path: string,
    private readonly layout: TextLayout,
  ) {
    this.values = new Float64Array(layout.columns.length * (layout.isComplex ? 2 : 1));
    this.lines = new TextLines(path);
    for (let line = 1; line < layout.firstLine; line++) this.lines.next();
  }

  get lineNumber(): number {
    return this.lines.lineNumber;
  }

  /** False at the end. */
  next(): boolean {
    for (let line; (line = this.lines.next()) !== undefined;) {
      this.fields = splitFields(tidy(line), this.layout.separator);
      if (this.fields.length === 0) continue;
      const flaw = this.parse();
      if (flaw === undefined) return true;
      if (!this.lines.isUnended) throw new TrislotError(`line ${this.lineNumber} ${flaw}`);
      this.isCutOff = true;
    }
    return false;
  }

  /** Returns what is wrong with the row, if anything. */
  private parse(): string | undefined {
    const { fields, values } = this;
    const { columns, isComplex, fieldCount, firstLine } = this.layout;
    if (fields.length !== fieldCount)
      return `has ${fields.length} value(s), where line ${firstLine} has ${fieldCount}`;
    for (let index = 0; index < columns.length; index++) {
      const field = fields[columns[index]];
      const value = isComplex ? parseComplex(field) : parseReal(field);
      if (value === undefined)
        return `has ${quoted(field)} where a ${isComplex ? '' : 'real '}number should be`;
      if (typeof value === 'number') values[index] = value;
      else values.set(value, 2 * index);
    }
    return undefined;
  }
}
