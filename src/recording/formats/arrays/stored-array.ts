// What numpy's and MATLAB's files share: choosing an array, and finding the samples and antennas among its axes.
import { quoted, TrislotError } from '../../../base/errors.js';
import { openCursor, takeExactly } from '../../byte-cursor.js';
import { type Datatype, isAlike, rawFormatLike, valuesOf } from '../../datatypes.js';
import { type Deflated, oneSegment, type Plane } from '../../recording-info.js';
import { type Description, type FormatHints, MOST_ANTENNAS } from '../format.js';

export interface ArrayContents {
  /** One, in which any real and imaginary values alternate; or all the real ones and then all the imaginary. */
  parts: { firstByte: number; storedAs: Datatype }[];
  /** No value lies past here. */
  endByte: number;
  deflated?: Deflated;
}

export interface Numbers {
  shape: number[];
  isColumnMajor: boolean;
  isComplex: boolean;
  datatype: Datatype;
  /** May have to inflate the whole array. */
  locate(): ArrayContents;
}

export interface StoredArray {
  name: string;
  /** Or what it holds instead: `text`, `objects`. */
  numbers: Numbers | string;
}

export const MOST_ARRAYS = 10_000;
const MOST_NAMES_LISTED = 10;
const RATE_NAME = /(^|\.)(fs|samp(le|ling)?_?rate(_?hz)?)$/i;
/** A smaller number under such a name is in other units. */
const LEAST_RATE_HZ = 1e3;

const product = (lengths: number[]): number => lengths.reduce((all, length) => all * length, 1);

/** Samples run along the longest axis. The other axes longer than 1 are the antennas, and I and Q if it is real. */
function axesOf({ shape }: Numbers): { sampleAxis: number; samples: number; others: number[] } {
  const sampleAxis = shape.indexOf(Math.max(...shape));
  const others = shape.filter((length, axis) => axis !== sampleAxis && length > 1);
  return { sampleAxis, samples: product(shape) === 0 ? 0 : (shape[sampleAxis] ?? 1), others };
}

/** Why these numbers are not a recording, in words that follow their name. */
function flawOf(numbers: Numbers | string): string | undefined {
  if (typeof numbers === 'string') return `holds ${numbers}, not samples`;
  const { samples, others } = axesOf(numbers);
  const shape = numbers.shape.join('×');
  if (samples < 2) return samples === 0 ? 'is empty' : 'is a single number';
  if (!numbers.isComplex && others.length === 0) {
    const format = rawFormatLike(numbers.datatype);
    return `is real, and the receiver needs complex I/Q${format ? `; if it holds I and Q in turn, give --format ${format}` : ''}`;
  }
  const antennas = product(others) / (numbers.isComplex ? 1 : 2);
  if (antennas > MOST_ANTENNAS)
    return `is ${shape}, which would be over ${MOST_ANTENNAS} antennas; if it holds one antenna's frames, flatten it`;
  const isPlain = others.length < 2 || (!numbers.isComplex && others.length === 2 && others[1] === 2);
  if (isPlain && Number.isInteger(antennas)) return undefined;
  return `is ${shape}, not samples by antennas${numbers.isComplex ? '' : ' with an I and a Q for each'}`;
}

/** A real list whose type the user names holds I and Q in turn. */
function pairUp(numbers: Numbers | string, { datatype, channels = 1 }: FormatHints): Numbers | string {
  if (typeof numbers === 'string' || numbers.isComplex || axesOf(numbers).others.length > 0) return numbers;
  if (!datatype || !isAlike(datatype, numbers.datatype)) return numbers;
  const samples = Math.floor(product(numbers.shape) / (2 * channels));
  return { ...numbers, shape: [samples, channels], isColumnMajor: false, isComplex: true };
}

function listNames(arrays: StoredArray[]): string {
  const names = arrays.slice(0, MOST_NAMES_LISTED).map(({ name }) => quoted(name));
  return names.join(', ') + (arrays.length > names.length ? ` and ${arrays.length - names.length} more` : '');
}

function chooseArray(arrays: StoredArray[], hints: FormatHints): StoredArray {
  const { variable } = hints;
  if (arrays.length === 0) throw new TrislotError('it holds no arrays');
  if (variable !== undefined) {
    const named = arrays.find(({ name }) => name === variable);
    if (named) return named;
    throw new TrislotError(`it has no variable ${quoted(variable)}, only ${listNames(arrays)}`);
  }
  if (arrays.length === 1) return arrays[0];
  const fitting = arrays.filter(({ numbers }) => flawOf(pairUp(numbers, hints)) === undefined);
  if (fitting.length === 1) return fitting[0];
  throw new TrislotError(
    fitting.length > 1
      ? `it holds several arrays; choose with --variable from ${listNames(fitting)}`
      : `none of ${listNames(arrays)} holds I/Q samples; name one with --variable to learn why`,
  );
}

/** Axes that count faster than the samples lie within a plane; each step of a slower one starts another. */
function planesOf(numbers: Numbers, { parts }: ArrayContents): Plane[] {
  const { shape, isColumnMajor, isComplex } = numbers;
  const { sampleAxis, samples } = axesOf(numbers);
  // Lanes are numbered in reading order, last axis fastest, however the array is stored.
  const laneShape = shape.map((length, axis) => (axis === sampleAxis ? 1 : length));
  const laneStep = (axis: number): number => product(laneShape.slice(axis + 1)) * (isComplex ? 2 : 1);
  const lanesAlong = (axes: number[], innermost: number[]): number[] =>
    axes.reduce(
      (lanes, axis) =>
        Array.from({ length: shape[axis] }, (_, index) =>
          lanes.map((lane) => lane + index * laneStep(axis)),
        ).flat(),
      innermost,
    );
  const fastestFirst = isColumnMajor ? [...shape.keys()] : [...shape.keys()].reverse();
  const place = fastestFirst.indexOf(sampleAxis);
  const inner = lanesAlong(fastestFirst.slice(0, place), isComplex && parts.length === 1 ? [0, 1] : [0]);
  const outer = lanesAlong(fastestFirst.slice(place + 1), [0]);
  return parts.flatMap(({ firstByte, storedAs }, part) =>
    outer.map((firstLane, index) => ({
      firstByte: firstByte + index * samples * inner.length * storedAs.bytes,
      storedAs,
      lanes: inner.map((lane) => firstLane + lane + part),
    })),
  );
}

/** The value of a lone real number named like a sample rate, beside the array or in the same struct. */
function findRateHz(
  path: string,
  arrays: StoredArray[],
  chosen: StoredArray,
  notices: string[],
): number | undefined {
  const ownerOf = (name: string): string => name.slice(0, name.lastIndexOf('.') + 1);
  const named = arrays.filter(
    ({ name }) => RATE_NAME.test(name) && ['', ownerOf(chosen.name)].includes(ownerOf(name)),
  );
  if (named.length !== 1) return undefined;
  const [{ name, numbers }] = named;
  if (typeof numbers === 'string' || numbers.isComplex || product(numbers.shape) !== 1) return undefined;
  const { parts, deflated } = numbers.locate();
  const [{ firstByte, storedAs }] = parts;
  const rateHz = valuesOf(takeExactly(openCursor(path, deflated, firstByte), storedAs.bytes), storedAs)[0];
  if (!(rateHz >= LEAST_RATE_HZ && rateHz < Infinity)) return undefined;
  notices.push(`the variable ${quoted(name)} is taken as the recording's sample rate`);
  return rateHz;
}

export function describeArrays(path: string, arrays: StoredArray[], hints: FormatHints): Description {
  const chosen = chooseArray(arrays, hints);
  const subject = chosen.name === '' ? 'the array' : quoted(chosen.name);
  const numbers = pairUp(chosen.numbers, hints);
  const flaw = flawOf(numbers);
  if (flaw !== undefined || typeof numbers === 'string') throw new TrislotError(`${subject} ${flaw}`);

  const contents = numbers.locate();
  const planes = planesOf(numbers, contents);
  const declared = axesOf(numbers).samples;
  const held = planes.map(
    ({ firstByte, storedAs, lanes }) => (contents.endByte - firstByte) / (lanes.length * storedAs.bytes),
  );
  const samples = Math.floor(Math.min(declared, ...held));
  if (samples <= 0) throw new TrislotError('it is cut off');
  const notices =
    samples < declared ? [`the file is cut off after ${samples} of its ${declared} samples`] : [];
  const channels = planes.flatMap((plane) => plane.lanes).length / 2;
  const array = { planes, deflated: contents.deflated };
  return {
    streams: [{ path, datatype: numbers.datatype, channels, segments: oneSegment(samples), array }],
    sampleRateHz: findRateHz(path, arrays, chosen, notices),
    notices,
    usesFormat: numbers !== chosen.numbers,
    usesVariable: chosen.name !== '',
  };
}
