// Text and CSV with one sample on each line, as bladeRF-cli, numpy.savetxt, MATLAB and spreadsheets write.
import { quoted, TrislotError } from '../../../base/errors.js';
import { rawDatatype } from '../../datatypes.js';
import { oneSegment, type TextLayout } from '../../recording-info.js';
import type { RecordingFormat } from '../format.js';
import { findLayout, startsLikeTable } from './layout.js';
import { decoderFor, LINE_END, TextLines } from './lines.js';
import { TextRows } from './rows.js';

const LAYOUT_LINES = 500;
/** 1,234 or 1.234, which is a whole number in some countries. */
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** Raw samples soon have a byte that is a control character, and hardly ever a line that is all numbers. */
function looksLikeText(start: Buffer): boolean {
  const text = decoderFor(start).decode(start, { stream: true });
  // eslint-disable-next-line no-control-regex -- those that text does not have; Ctrl-Z ends an old DOS file
  if (/[\0-\x08\x0e-\x19\x1b-\x1f\x7f]/.test(text)) return false;
  const lines = text.split(LINE_END, LAYOUT_LINES);
  // A long first line has been cut, perhaps within a number.
  return startsLikeTable(lines) || startsLikeTable([lines[0].slice(0, 1000).replace(/[\s,;][^\s,;]*$/, '')]);
}

/** Reads the whole table once, so that a bad line is refused before anything is decoded. */
function countRows(path: string, layout: TextLayout, notices: string[]): number {
  const rows = new TextRows(path, layout);
  const certainMarks = new Set<string>();
  const doubts = new Map<string, string>();
  let [count, hasWholeNumbers] = [0, false];
  for (; rows.next(); count++) {
    for (const column of layout.columns) {
      const field = rows.fields[column];
      const mark = field.includes('.') ? '.' : field.includes(',') ? ',' : undefined;
      if (mark === undefined) hasWholeNumbers = true;
      else if (certainMarks.has(mark)) continue;
      else if (!MAYBE_THOUSANDS.test(field)) certainMarks.add(mark);
      else if (!doubts.has(mark)) doubts.set(mark, `${quoted(field)} on line ${rows.lineNumber}`);
    }
  }
  for (const [mark, place] of doubts) {
    if (!certainMarks.has(mark) && (hasWholeNumbers || certainMarks.size > 0))
      throw new TrislotError(`${place} may have a thousands separator; write the numbers without one`);
  }
  if (rows.isCutOff) notices.push(`the last line, ${rows.lineNumber}, is not a whole sample, and is ignored`);
  return count;
}

export const text: RecordingFormat = {
  noun: 'text file',
  hasSignature: looksLikeText,
  usualName: /\.(csv|tsv|txt)$/i,
  describe({ path, start }) {
    if (decoderFor(start).decode(start).slice(0, 64).includes('\0'))
      throw new TrislotError('it is not UTF-8 or UTF-16 text; for raw IQ give --format and --rate');
    const lines = new TextLines(path);
    const head: string[] = [];
    for (let line; head.length < LAYOUT_LINES && (line = lines.next()) !== undefined;) head.push(line);
    const notices: string[] = [];
    const layout = findLayout(head, notices);
    const segments = oneSegment(countRows(path, layout, notices));
    const channels = layout.columns.length / (layout.isComplex ? 1 : 2);
    return { streams: [{ path, datatype: rawDatatype('cf64'), channels, segments, text: layout }], notices };
  },
};
