import { z } from 'zod';
import { quoted, TrislotError } from '../base/errors.js';
import type { ChannelTrace } from '../channel/settings.js';
import { LineLog } from './line-log.js';
import { readTextFile } from './text-file.js';

const FORMAT = 'trislot-trace';
const VERSION = 1;
const KIND = { what: 'channel trace', maxBytes: 500e6 };
const MOST_VALUES = 1e8;

const HEAD = z.object({
  format: z.literal(FORMAT),
  version: z.number(),
  txAntennas: z.int().min(1).max(8),
  rxAntennas: z.int().min(1).max(4),
  delaysSeconds: z.array(z.number()).min(1).max(128),
});

/** One line that describes the paths, then a line `[seconds, re, im, re, im, …]` for each step. */
export class TraceWriter {
  private readonly log: LineLog;

  constructor(path: string, shape: Pick<ChannelTrace, 'txAntennas' | 'rxAntennas' | 'delaysSeconds'>) {
    this.log = new LineLog(path);
    this.log.write({ format: FORMAT, version: VERSION, ...shape });
  }

  add(seconds: number, gains: Float64Array): void {
    this.log.write([Number(seconds.toFixed(7)), ...Array.from(gains, (gain) => Number(gain.toPrecision(4)))]);
  }

  close(): void {
    this.log.close();
  }
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Brings the steps to an even spacing, bridging those that were missed, and the paths to a mean power of 1. */
export function readTrace(path: string): ChannelTrace {
  const [first, ...lines] = readTextFile(path, KIND).trim().split('\n');
  const head = HEAD.safeParse(parseLine(first)).data;
  if (!head)
    throw new TrislotError(`${quoted(path)} is not a channel trace; "trislot compare --sound" makes one`);
  if (head.version > VERSION)
    throw new TrislotError(`${quoted(path)} was written by a newer trislot; upgrade to read it`);
  const { txAntennas, rxAntennas, delaysSeconds } = head;
  const width = 2 * txAntennas * rxAntennas * delaysSeconds.length;
  const rows: Float64Array[] = [];
  lines.forEach((line, index) => {
    const row = parseLine(line);
    const isValid =
      Array.isArray(row) &&
      row.length === width + 1 &&
      row.every((value) => Math.abs(value as number) < 1e30) &&
      !(row[0] <= (rows.at(-1)?.[0] ?? -Infinity));
    if (isValid) rows.push(Float64Array.from(row as number[]));
    // A killed run may have cut its last line.
    else if (index + 1 < lines.length)
      throw new TrislotError(`the channel trace ${quoted(path)} is damaged at line ${index + 2}`);
  });
  if (rows.length < 2) throw new TrislotError(`the channel trace ${quoted(path)} has fewer than two steps`);

  const stepSeconds = rows
    .slice(1)
    .map((row, i) => row[0] - rows[i][0])
    .sort((a, b) => a - b)[(rows.length - 1) >> 1];
  const steps = Math.round((rows[rows.length - 1][0] - rows[0][0]) / stepSeconds) + 1;
  if (steps * width > MOST_VALUES)
    throw new TrislotError(`the channel trace ${quoted(path)} is too long to replay`);
  const gains = new Float32Array(steps * width);
  for (let step = 0, row = 0; step < steps; step++) {
    const seconds = rows[0][0] + step * stepSeconds;
    while (row + 2 < rows.length && rows[row + 1][0] < seconds) row++;
    const [before, after] = [rows[row], rows[row + 1]];
    const share = Math.min(1, (seconds - before[0]) / (after[0] - before[0]));
    for (let i = 0; i < width; i++)
      gains[step * width + i] = before[i + 1] + share * (after[i + 1] - before[i + 1]);
  }
  const scale = 1 / Math.sqrt(meanPathPower(gains, delaysSeconds.length));
  if (!Number.isFinite(scale)) throw new TrislotError(`the channel trace ${quoted(path)} holds no signal`);
  return { txAntennas, rxAntennas, stepSeconds, delaysSeconds, gains: gains.map((gain) => gain * scale) };
}

/** Over the band that was measured, which is 0.9 of the one that the taps' spacing could span. */
function meanPathPower(gains: Float32Array, taps: number): number {
  const overlaps = Array.from({ length: taps }, (_, distance) =>
    distance === 0 ? 1 : (2 * Math.sin(0.9 * Math.PI * distance)) / (0.9 * Math.PI * distance),
  );
  let energy = 0;
  for (let i = 0; i < gains.length; i++) {
    for (let distance = 0; distance < taps - ((i >> 1) % taps); distance++)
      energy += overlaps[distance] * gains[i] * gains[i + 2 * distance];
  }
  return (energy * 2 * taps) / gains.length;
}
