// Layered belief propagation (Hocevar 2004) in bytes. A check combines only its three weakest inputs, but nearly by the exact
// rule (λ-min; Guilloud, Boutillon and Danger 2003), which wins back most of what offset min-sum gives away.
import { defineKernel } from '../../dsp/kernels.js';
import type { BlockShape } from './encoder.js';
import { CORE_ROWS } from './lifted-code.js';

export const LDPC_STEPS_PER_NAT = 4;
/** A belief and two messages add up to 127, so no sum leaves a byte. */
const LARGEST_MESSAGE = 31;
const LARGEST_BELIEF = 65;
/** ln(1 + e^−x) is taken as the straight line (CORRECTION_REACH − x) / 4, down to zero. */
const CORRECTION_REACH = 10;
/** From this degree on, the inputs beyond the third are worth a step. */
const MANY_EDGES = 10;

/** The room for one edge's messages: whole vectors of the widest kind. */
export function edgeStride(lifting: number): number {
  return 64 * Math.ceil(lifting / 64);
}

/** Lets the native version start on a cache line. */
export const MESSAGE_SLACK = 64;

/** What a block keeps from one call to the next. All zeros at first. */
export interface BlockState {
  /** For each bit, what the checks say of it: its belief less its soft bit. */
  extrinsics: Int8Array;
  /** `edgeStride` entries for each edge and MESSAGE_SLACK more, in an order that each version chooses. */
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

/** 2·atanh(tanh(a/2)·tanh(b/2)) = min(a, b) − ln(1 + e^−|a − b|) + ln(1 + e^−(a + b)), for magnitudes in steps. */
function boxPlus(a: number, b: number): number {
  const fourTimes = Math.min(a + b, CORRECTION_REACH) - Math.min(Math.abs(a - b), CORRECTION_REACH);
  return Math.min(a, b) - Math.round(fourTimes / 4);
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
    let [least, second, third, signs] = [Infinity, Infinity, Infinity, 0];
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
    const channel = soft.slice(0, columns * lifting).map((value) => clamp(value, LARGEST_MESSAGE));
    // The bits that fill the message's columns are known to be zeros.
    const beliefs = channel
      .map((value, bit) => clamp(value + extrinsics[bit], LARGEST_BELIEF))
      .fill(LARGEST_BELIEF, 8 * messageBytes, messageColumns * lifting);
    let [iterations, isSatisfied] = [0, false];
    for (; iterations < mostIterations && !(isSatisfied && stopsEarly); iterations++) {
      for (let row = 0, first = 0; row < checks.length; row += 1 + 2 * checks[row]) {
        updateRow(lifting, checks, row, beliefs, messages, first);
        first += checks[row] * edgeStride(lifting);
      }
      isSatisfied = isCoreSatisfied(lifting, checks, beliefs);
    }
    beliefs.forEach((belief, bit) => (extrinsics[bit] = belief - channel[bit]));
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
