import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { FECS } from '../../src/fec/catalogue.js';
import { BASE_GRAPH_1, BASE_GRAPH_2 } from '../../src/fec/ldpc/base-graphs.js';
import { decodeLdpc, LDPC_STEPS_PER_NAT } from '../../src/fec/ldpc/decoder.js';
import { encodeLdpc } from '../../src/fec/ldpc/encoder.js';
import { LiftedCode } from '../../src/fec/ldpc/lifted-code.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';
import { describeWithFixtures, fixtures } from '../support/requirements.js';

const RATES = ['ldpc-1/2', 'ldpc-2/3', 'ldpc-3/4', 'ldpc-5/6'];

/** A random message in BPSK and Gaussian noise. */
function noisyBlock(coder, snrDb, random) {
  const message = random.bytes(coder.messageBytes);
  const coded = new Uint8Array(coder.codedBits);
  coder.encode(message, coded);
  const [sigma, soft] = [10 ** (-snrDb / 20), new Int8Array(coder.codedBits)];
  for (const bit of coder.sent) {
    const nats = (2 * (1 - 2 * coded[bit] + sigma * random.gaussian())) / sigma ** 2;
    soft[bit] = Math.max(-63, Math.min(63, Math.round(LDPC_STEPS_PER_NAT * nats)));
  }
  return { message, coded, soft };
}

function encodeBlock(code, sentBits, message) {
  const rows = code.rowsFor(sentBits);
  const shape = { ...code, columns: code.messageColumns + rows, messageBytes: message.length };
  const bits = new Uint8Array(shape.columns * code.lifting);
  encodeLdpc(shape, code.equations(rows), message, bits);
  return { bits, checks: code.checks(rows) };
}

describeWithFixtures('5G NR’s LDPC code, against outside data', () => {
  it('gives all 28 codewords', () => {
    const bitsOf = (hex) =>
      [...Buffer.from(hex, 'hex')].flatMap((byte) =>
        [7, 6, 5, 4, 3, 2, 1, 0].map((bit) => (byte >> bit) & 1),
      );
    const vectors = JSON.parse(readFileSync(join(fixtures, 'ldpc/vectors.json'), 'utf8'));
    expect(vectors.length).toBe(28);
    for (const { k, n, baseGraph, z, message, codeword } of vectors) {
      const code = new LiftedCode(k, k / n);
      expect([code.baseGraph, code.lifting]).toEqual([baseGraph, z]);
      const bytes = new Uint8Array(Math.ceil(k / 8));
      bitsOf(message)
        .slice(0, k)
        .forEach((bit, i) => (bytes[i >> 3] |= bit << (i & 7)));
      const { bits } = encodeBlock(code, n, bytes);
      expect(Array.from({ length: n }, (_, i) => bits[code.positionOf(i)]).join('')).toBe(
        bitsOf(codeword).slice(0, n).join(''),
      );
    }
  });

  it.each([
    [1, BASE_GRAPH_1],
    [2, BASE_GRAPH_2],
  ])('has base graph %d', (number, rows) => {
    const lines = readFileSync(join(fixtures, `ldpc/base-graph-${number}.csv`), 'utf8')
      .trim()
      .split(/\r?\n/);
    expect(rows.flatMap((entries, row) => entries.map((entry) => [row, ...entry].join()))).toEqual(
      lines.slice(1),
    );
  });
});

describe('the LDPC code', () => {
  it('satisfies every check, at every lifting size of both graphs', () => {
    const seen = new Set();
    for (const rate of [0.5, 0.75]) {
      for (let bytes = 4; bytes <= 1056; bytes += Math.ceil(bytes / 24)) {
        const code = new LiftedCode(8 * bytes, rate);
        if (seen.has(`${code.baseGraph} ${code.lifting}`)) continue;
        seen.add(`${code.baseGraph} ${code.lifting}`);
        const { bits, checks } = encodeBlock(code, code.mostSentBits, new Random(bytes).bytes(bytes));
        let unsatisfied = 0;
        for (let row = 0; row < checks.length; row += 1 + 2 * checks[row]) {
          for (let i = 0; i < code.lifting; i++) {
            let parity = 0;
            for (let edge = row + 1; edge <= row + 2 * checks[row]; edge += 2)
              parity ^= bits[checks[edge] * code.lifting + ((i + checks[edge + 1]) % code.lifting)];
            unsatisfied += parity;
          }
        }
        expect(unsatisfied).toBe(0);
      }
    }
    expect(seen.size).toBeGreaterThan(80);
  });

  // Otherwise codes and numerologies with different padding would be compared at different rates.
  it('sends each bit once, at its rate, whatever the digits', () => {
    fc.assert(
      fc.property(
        fc.constantFrom(...RATES),
        fc.integer({ min: 40, max: 16404 }),
        fc.integer({ min: 1, max: 4 }),
        (name, bytes, bitsPerDigit) => {
          const { dataBits, sentBits, coderFor } = FECS[name];
          const { sent, codedBits, blocks } = coderFor(bytes, bitsPerDigit);
          expect(new Set(sent).size).toBe(sent.length);
          expect(sent.every((bit) => bit >= 0 && bit < codedBits)).toBe(true);
          const excess = sent.length - (8 * bytes * sentBits) / dataBits;
          expect(excess).toBeGreaterThanOrEqual(0);
          expect(excess).toBeLessThan(16 * (blocks - 1) + blocks * bitsPerDigit + 1);
        },
      ),
      { numRuns: 25 },
    );
  });
});

describeNative('the native LDPC kernels', () => {
  // In floating point, sum-product loses about 4 % of these blocks at 0.7 dB, and offset min-sum 13 % at 0.85 dB.
  it('come within 0.15 dB of sum-product', () => {
    const [coder, random] = [FECS['ldpc-1/2'].coderFor(752), new Random(1)];
    const lostAt = (snrDb) =>
      Array.from({ length: 100 }).filter(() => {
        const { message, soft } = noisyBlock(coder, snrDb, random);
        const decoded = new Uint8Array(message.length);
        coder.decode(soft, decoded);
        return Buffer.compare(decoded, message) !== 0;
      }).length;
    expect(lostAt(0.85)).toBeLessThanOrEqual(4);
    // BPSK's capacity is a half at 0.19 dB.
    expect(lostAt(0.19)).toBeGreaterThan(95);
  });

  it('equal the portable ones bit for bit, from one call to the next', () => {
    const cases = [
      fc.constantFrom(...RATES),
      fc.oneof(fc.integer({ min: 4, max: 200 }), fc.integer({ min: 200, max: 1056 })),
      fc.integer({ min: -1, max: 9 }),
      fc.boolean(),
    ];
    fc.assert(
      fc.property(...cases, (name, bytes, snrDb, stopsEarly) => {
        const [coder, random] = [FECS[name].coderFor(bytes), new Random(bytes)];
        const { message, soft } = noisyBlock(coder, snrDb, random);
        expectSameOnAllKernels(encodeLdpc, (kernel) => {
          const bits = new Uint8Array(coder.codedBits).fill(9);
          kernel(coder.shape, coder.equations, message, bits);
          return bits;
        });
        expectSameOnAllKernels(decodeLdpc, (kernel) => {
          const state = { extrinsics: new Int8Array(coder.codedBits), messages: new Int8Array(130_000) };
          const [run, decided] = [
            { mostIterations: 4, stopsEarly, outcome: new Int32Array(3) },
            new Uint8Array(bytes),
          ];
          for (const values of [soft, soft.map((value) => value + Math.sign(value))])
            kernel(coder.shape, coder.checks, values, state, run, decided);
          return [...state.extrinsics, ...run.outcome, ...decided];
        });
      }),
      { numRuns: 25 },
    );
  });
});
