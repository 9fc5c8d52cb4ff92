// Layered belief propagation (Hocevar 2004) in bytes. A check combines only its three weakest inputs, but by the exact
// rule (λ-min; Guilloud, Boutillon and Danger 2003), which wins back most of what offset min-sum gives away.
import { defineKernel } from '../../dsp/kernels.js';
import type { BlockShape } from './encoder.js';
import { CORE_ROWS } from './lifted-code.js';

export const LDPC_STEPS_PER_NAT = 4;
/** A belief and two messages add up to 127, so no sum leaves a byte. */
const LARGEST_MESSAGE = 31;
const LARGEST_BELIEF = 65;
/** Stands for the inputs that a check of low degree lacks. Two of these still fit a byte. */
const CERTAIN = 60;
/** From this degree on, the inputs beyond the third are worth a step. */
const MANY_EDGES = 10;

/** The room for one edge's messages: whole vectors of the widest kind. */
export function edgeStride(lifting: number): number {
  return 64 * Math.ceil(lifting / 64);
}

/** What a block keeps from one call to the next. All zeros at first. */
export interface BlockState {
  /** For each bit, what the checks say of it: its belief less its soft bit. */
  extrinsics: Int8Array;
  /** [edge][check], `edgeStride` apart. */
  messages: Int8Array;
}

export interface DecoderRun {
  mostIterations: number;
  /** Stops once the core rows are satisfied. */
  stopsEarly: boolean;
  /** Gets the iterations made, 1 if the core rows are satisfied, and the sum of the message bits' belief magnitudes. */
  outcome: Int32Array;
}

function clamp(value: number, largest: number): number {
  return Math.max(-largest, Math.min(largest, value));
}

/** ln(1 + e^−x), in steps. */
function correction(x: number): number {
  return Number(x < 1) + Number(x < 4) + Number(x < 9);
}

/** The magnitude of 2·atanh(tanh(a/2)·tanh(b/2)). */
function boxPlus(a: number, b: number): number {
  return Math.max(0, Math.min(a, b) - correction(Math.abs(a - b)) + correction(a + b));
}

const inputs = new Int32Array(32);
const places = new Int32Array(32);

/** Updates every check of the row at `checks[row]`, whose messages start at `first`. */
function updateRow(
  lifting: number,
  checks: Int32Array,
  row: number,
  beliefs: Int8Array,
  messages: Int8Array,
  first: number,
): void {
  const [degree, stride] = [checks[row], edgeStride(lifting)];
  for (let check = 0; check < lifting; check++) {
    let [least, second, third, signs] = [CERTAIN, CERTAIN, CERTAIN, 0];
    for (let edge = 0; edge < degree; edge++) {
      places[edge] = checks[row + 1 + 2 * edge] * lifting + ((check + checks[row + 2 + 2 * edge]) % lifting);
      inputs[edge] = beliefs[places[edge]] - messages[first + edge * stride + check];
      const size = Math.abs(inputs[edge]);
      signs ^= inputs[edge];
      third = Math.min(third, Math.max(second, size));
      second = Math.min(second, Math.max(least, size));
      least = Math.min(least, size);
    }
    const toWeakest = Math.max(0, boxPlus(second, third) - Number(degree >= MANY_EDGES));
    const toOthers = boxPlus(least, toWeakest);
    for (let edge = 0; edge < degree; edge++) {
      const size = Math.min(LARGEST_MESSAGE, Math.abs(inputs[edge]) === least ? toWeakest : toOthers);
      beliefs[places[edge]] = clamp(
        inputs[edge] + ((signs ^ inputs[edge]) < 0 ? -size : size),
        LARGEST_BELIEF,
      );
      // Only what was really added is taken off next time, or saturation would eat the belief and leave a floor.
      messages[first + edge * stride + check] = beliefs[places[edge]] - inputs[edge];
    }
  }
}

function isCoreSatisfied(lifting: number, checks: Int32Array, beliefs: Int8Array): boolean {
  for (let count = 0, row = 0; count < CORE_ROWS; count++, row += 1 + 2 * checks[row]) {
    for (let check = 0; check < lifting; check++) {
      let signs = 0;
      for (let edge = row + 1; edge <= row + 2 * checks[row]; edge += 2)
        signs ^= beliefs[checks[edge] * lifting + ((check + checks[edge + 1]) % lifting)];
      if (signs < 0) return false;
    }
  }
  return true;
}

/** Goes on decoding one block, from new soft bits. `message` gets the present decisions, low bit first. */
export const decodeLdpc = defineKernel(
  'decodeLdpc',
  (
    { lifting, messageColumns, columns, messageBytes }: BlockShape,
    checks: Int32Array,
    soft: Int8Array,
    { extrinsics, messages }: BlockState,
    { mostIterations, stopsEarly, outcome }: DecoderRun,
    message: Uint8Array,
  ): void => {
    const channel = soft
      .slice(0, columns * lifting)
      .map((value) => clamp(value, LARGEST_MESSAGE))
      .fill(LARGEST_BELIEF, 8 * messageBytes, messageColumns * lifting);
    const beliefs = channel.map((value, bit) => clamp(value + extrinsics[bit], LARGEST_BELIEF));
    let [iterations, isSatisfied] = [0, false];
    for (; iterations < mostIterations && !(isSatisfied && stopsEarly); iterations++) {
      for (let row = 0, first = 0; row < checks.length; row += 1 + 2 * checks[row]) {
        updateRow(lifting, checks, row, beliefs, messages, first);
        first += checks[row] * edgeStride(lifting);
      }
      isSatisfied = isCoreSatisfied(lifting, checks, beliefs);
    }
    beliefs.forEach((belief, bit) => (extrinsics[bit] = clamp(belief - channel[bit], 127)));
    outcome.set([iterations, Number(isSatisfied), 0]);
    message.fill(0, 0, messageBytes);
    for (let bit = 0; bit < 8 * messageBytes; bit++) {
      message[bit >> 3] |= Number(beliefs[bit] < 0) << (bit & 7);
      outcome[2] += Math.abs(beliefs[bit]);
    }
  },
  (native) =>
    (
      { lifting, messageColumns, columns, messageBytes },
      checks,
      soft,
      { extrinsics, messages },
      run,
      message,
    ) =>
      native(
        lifting,
        messageColumns,
        columns,
        messageBytes,
        checks,
        soft,
        extrinsics,
        messages,
        run.mostIterations,
        Number(run.stopsEarly),
        run.outcome,
        message,
      ),
);
