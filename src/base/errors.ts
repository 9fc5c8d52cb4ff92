/** Bad usage, input or set-up. The message is one line that names the cause and, if there is one, the remedy. */
export class TrislotError extends Error {
  override readonly name: string = 'TrislotError';
}

/** Users' text inside a message: quoted, on one line, and cut short. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
}

export interface Range {
  least: number;
  most: number;
  whole?: boolean;
}

export function checkRange(what: string, value: number, { least, most, whole }: Range): number {
  if (typeof value === 'number' && value >= least && value <= most && (!whole || Number.isInteger(value)))
    return value;
  const given = typeof value === 'string' ? `the text ${quoted(value)}` : String(value);
  const kind = whole ? 'a whole number' : 'a number';
  throw new TrislotError(`${what} must be ${kind} from ${least} to ${most}, not ${given}`);
}

/** Runs `read`, and puts the place before any refusal. */
export function at<Result>(place: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof TrislotError ? new TrislotError(`${place}: ${error.message}`) : error;
  }
}
