import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { planeStride } from '../../src/dsp/planes.js';
import { Random } from '../../src/dsp/random.js';
import { FEC_RATES, FECS } from '../../src/fec/catalogue.js';
import { encodeConvolutional, sentPositions } from '../../src/fec/convolutional/encoder.js';
import { decodeViterbi } from '../../src/fec/convolutional/viterbi.js';
import { appendCrc32, crc16, endsInCrc32 } from '../../src/fec/crc.js';
import { SPARE_ENTRIES } from '../../src/fec/fec.js';
import { interleaverOrder } from '../../src/fec/interleaver.js';
import { addSequence, scramble, shiftRegisterBits } from '../../src/fec/scrambler.js';
import { countWrongSigns, gatherBytes, quantiseSoftBits, sumCopies } from '../../src/fec/soft-bits.js';
import { decodeHeader, encodeHeader } from '../../src/waveforms/trislot/header.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';

function encode(bytes) {
  const coded = new Uint8Array(16 * bytes.length);
  encodeConvolutional(bytes, bytes.length, coded);
  return coded;
}

describe('checksums and scrambler', () => {
  it('give the published check values', () => {
    const digits = new TextEncoder().encode('123456789____');
    expect(crc16(digits, 9)).toBe(0x906e);
    appendCrc32(digits, 9);
    expect(Buffer.from(digits).readUInt32LE(9)).toBe(0xcbf43926);
    expect(endsInCrc32(digits)).toBe(true);
    digits[3] ^= 4;
    expect(endsInCrc32(digits)).toBe(false);
  });

  it('start as IEEE 802.11 prints the sequence for the all-ones state', () => {
    expect(shiftRegisterBits(7, 4, 127, 32).join('')).toBe('00001110111100101100100100000010');
    const bytes = new Uint8Array(2);
    scramble(bytes, 2, 127);
    expect([...bytes]).toEqual([0b01110000, 0b01001111]);
  });
});

describe('the convolutional code', () => {
  it('has the impulse response 133, 171', () => {
    const coded = encode(Uint8Array.of(1));
    const generator = (first) =>
      parseInt([0, 1, 2, 3, 4, 5, 6].map((step) => coded[2 * step + first]).join(''), 2);
    expect([generator(0), generator(1)]).toEqual([0o133, 0o171]);
  });

  it.each([
    ['1/2', 60],
    ['2/3', 45],
    ['3/4', 40],
    ['5/6', 36],
  ])('sends 30 bits at rate %s as %i', (rate, bits) => {
    expect(sentPositions(rate, 60).length).toBe(bits);
  });

  it('is decoded to the best of all codewords', () => {
    const score = (message, soft, steps) =>
      encode(Uint8Array.of(message, message >> 8, 0))
        .subarray(0, 2 * steps)
        .reduce((sum, bit, i) => sum + (1 - 2 * bit) * soft[i], 0);
    fc.assert(
      fc.property(
        fc.integer({ min: 1, max: 10 }),
        fc.int8Array({ minLength: 32, maxLength: 32, min: -63, max: 63 }),
        (bits, soft) => {
          const decoded = new Uint8Array(2);
          decodeViterbi(soft, bits + 6, decoded);
          const best = Math.max(
            ...Array.from({ length: 2 ** bits }, (_, message) => score(message, soft, bits + 6)),
          );
          expect(score(decoded[0] + 256 * decoded[1], soft, bits + 6)).toBe(best);
        },
      ),
    );
  });
});

describe.each(FEC_RATES)('the FEC %s', (name) => {
  const fec = FECS[name];

  it('returns any message from the bits it sends, and mends a weak wrong one if it corrects', () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 4, maxLength: 60 }), fc.nat(), (bytes, where) => {
        const coder = fec.coderFor(bytes.length);
        // Spare entries hold whatever their last use left.
        const [message, decoded] = [0, 1].map(() => new Uint8Array(bytes.length + SPARE_ENTRIES).fill(255));
        const coded = new Uint8Array(coder.codedBits + SPARE_ENTRIES);
        message.set(bytes);
        coder.encode(message, coded);
        const soft = new Int8Array(coded.length);
        for (const bit of coder.sent) soft[bit] = coded[bit] ? -40 : 40;
        const comesBack = () => (coder.decode(soft, decoded), bytes.every((byte, i) => byte === decoded[i]));
        expect(comesBack()).toBe(true);
        soft[coder.sent[where % coder.sent.length]] /= -4;
        expect(countWrongSigns(soft, coded, coder.codedBits)).toBe(1);
        expect(comesBack()).toBe(fec.corrects);
      }),
      { numRuns: 30 },
    );
  });

  it('sends long messages at the rate it states', () => {
    expect((8 * 16000) / fec.coderFor(16000).sent.length).toBeCloseTo(fec.dataBits / fec.sentBits, 2);
  });

  it('can be named in a header', () => {
    const header = {
      content: 'test',
      codeId: 1,
      modulation: 'qpsk',
      fec: name,
      precoder: false,
      payloadBytes: 9,
      sequence: 2,
    };
    expect(decodeHeader(Int8Array.from(encodeHeader(header), (bit) => (bit ? -40 : 40)))).toEqual(header);
  });
});

describe('the interleaver', () => {
  it('uses every place once', () => {
    const sizes = [
      fc.constantFrom(52, 72, 208, 300),
      fc.integer({ min: 1, max: 40 }),
      fc.integer({ min: 1, max: 48 }),
    ];
    fc.assert(
      fc.property(...sizes, (subcarriers, blocks, bits) => {
        const order = interleaverOrder(subcarriers, blocks, bits);
        const stride = planeStride(subcarriers * blocks);
        expect(new Set(order).size).toBe(subcarriers * blocks * bits);
        expect(order.every((place) => place % stride < subcarriers * blocks && place < bits * stride)).toBe(
          true,
        );
      }),
      { numRuns: 30 },
    );
  });

  it('puts neighbouring bits on distant subcarriers', () => {
    const columns = interleaverOrder(52, 39, 12).map((place) => (place % planeStride(52 * 39)) % 52);
    expect(Math.min(...columns.slice(1).map((column, i) => Math.abs(column - columns[i])))).toBeGreaterThan(
      13,
    );
  });
});

describeNative('native FEC kernels', () => {
  /** Ties may be broken either way, so the scores are compared, and the tails. */
  function expectBestScore(soft, steps) {
    expectSameOnAllKernels(decodeViterbi, (kernel) => {
      const bytes = new Uint8Array(Math.ceil(steps / 8));
      kernel(soft, steps, bytes);
      const coded = encode(bytes);
      const tail = Array.from(
        { length: Math.min(6, steps) },
        (_, i) => (bytes[(steps - 1 - i) >> 3] >> ((steps - 1 - i) & 7)) & 1,
      );
      return [
        soft.reduce((sum, value, i) => sum + (1 - 2 * coded[i]) * Math.max(-63, Math.min(63, value)), 0),
        ...tail,
      ];
    });
  }

  it('find the best codeword where few signs are wrong, even beside erasures, at the ends, or without a tail', () => {
    const random = new Random(5);
    for (let trial = 0; trial < 600; trial++) {
      const steps = 768 + random.below(200);
      const message = random.bytes(Math.ceil(steps / 8)).map((byte) => byte * (trial % 2));
      for (let step = steps - 6; step < steps && trial % 4 < 3; step++)
        message[step >> 3] &= ~(1 << (step & 7));
      const soft = Int8Array.from(
        encode(message).subarray(0, 2 * steps),
        (bit) => (1 - 2 * bit) * (10 + random.below(90)),
      );
      for (let faults = random.below(3); faults > 0; faults--) {
        const at = [random.below(20), 2 * steps - 1 - random.below(80), random.below(2 * steps)][
          random.below(3)
        ];
        // Where the message is zeros, erased bits raise no doubt, so a window can end among them in any state.
        soft.fill(0, Math.max(0, at - random.below(130)), at + random.below(130));
        for (let count = 1 + random.below(24); count > 0; count--)
          soft[at + random.below(24)] = random.below(255) - 127;
      }
      expectBestScore(soft, steps);
    }
  });

  it.each([1, 6, 7, 17, 18, 95, 96, 97, 389, 390, 1003, 12038])(
    'decode %i steps of noise as the portable decoder does',
    (steps) => {
      const noise = new Int8Array(new Random(steps).bytes(2 * steps).buffer);
      for (const soft of [noise, noise.map((value) => (value < 0 ? -127 : 127)), noise.map(() => 127)])
        expectBestScore(soft, steps);
    },
  );

  it('quantise and gather alike', () => {
    const random = new Random(1);
    const metrics = Float32Array.from({ length: 3 * 112 }, () => 10 * random.gaussian());
    const quantise = (scale, largestMean) => (kernel) => {
      const soft = new Int8Array(metrics.length);
      kernel(metrics, 3, 100, scale, largestMean, soft);
      return soft.filter((_, i) => i % 112 < 100);
    };
    for (const [scale, largestMean] of [
      [0.5, 32],
      [100, 32],
      [5, Infinity],
    ])
      expectSameOnAllKernels(quantiseSoftBits, quantise(scale, largestMean), 1);
    const source = random.bytes(50);
    const order = Int32Array.from({ length: 333 }, () => random.below(51) - 1);
    expectSameOnAllKernels(sumCopies, (kernel) => {
      const sums = new Float32Array(3).fill(9);
      kernel(
        Float32Array.of(1, 2, 4, 8, 16),
        Int32Array.of(2, 0, -1, 2, 0),
        Uint8Array.of(0, 1, 0, 1, 0),
        sums,
      );
      expect([...sums]).toEqual([14, 0, -7]);
      return sums;
    });
    expectSameOnAllKernels(addSequence, (kernel) => {
      const bytes = Uint8Array.from({ length: 1100 }, (_, i) => 7 * i);
      kernel(
        bytes,
        1090,
        Uint8Array.from({ length: 508 }, (_, i) => i * i),
      );
      return bytes;
    });
    expectSameOnAllKernels(gatherBytes, (kernel) => {
      const target = new Uint8Array(333);
      kernel(source, order, target);
      return target;
    });
  });
});
