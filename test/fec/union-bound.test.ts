import { expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { encodeConvolutional } from '../../src/fec/convolutional/encoder.js';
import { decodeViterbi } from '../../src/fec/convolutional/viterbi.js';

it('the Viterbi decoder agrees with the union bound at Eb/N0 4 dB', () => {
  const random = new Random(4);
  const sigma = Math.sqrt(1 / 10 ** 0.4);
  let errors = 0;
  const [frames, length] = [400, 2000];
  for (let frame = 0; frame < frames; frame++) {
    const bytes = random.bytes(length + 1).fill(0, length);
    const coded = new Uint8Array(16 * bytes.length);
    encodeConvolutional(bytes, bytes.length, coded);
    const soft = new Int8Array(coded.length);
    for (let i = 0; i < soft.length; i++)
      soft[i] = Math.max(
        -127,
        Math.min(127, Math.round(16 * (1 - 2 * coded[i] + sigma * random.gaussian()))),
      );
    const decoded = new Uint8Array(length + 1);
    decodeViterbi(soft, 8 * length + 6, decoded);
    decoded.forEach(
      (byte, i) => byte !== bytes[i] && (errors += (byte ^ bytes[i]).toString(2).replaceAll('0', '').length),
    );
  }
  // The bound is 1.8e-5; some 25 error events leave a spread of a quarter.
  expect(errors / (8 * length * frames)).toBeLessThan(1.5 * 1.8e-5);
  expect(errors / (8 * length * frames)).toBeGreaterThan(1.8e-6);
});
