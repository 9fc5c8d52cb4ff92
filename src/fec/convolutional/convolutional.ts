import type { Fec } from '../fec.js';
import { type ConvolutionalRate, encodeConvolutional, sentPositions, TAIL_BITS } from './encoder.js';
import { decodeViterbi } from './viterbi.js';

/** The K = 7 code of IEEE 802.11, ended by a tail and punctured to `rate`. */
export function convolutional(rate: ConvolutionalRate): Fec {
  const [dataBits, sentBits] = rate.split('/').map(Number);
  return {
    dataBits,
    sentBits,
    corrects: true,
    coderFor(messageBytes) {
      const steps = 8 * messageBytes + TAIL_BITS;
      return {
        codedBits: 2 * steps,
        sent: sentPositions(rate, 2 * steps),
        encode(message, coded) {
          message[messageBytes] = 0; // The tail.
          encodeConvolutional(message, messageBytes + 1, coded);
        },
        decode: (soft, message) => decodeViterbi(soft, steps, message),
      };
    },
  };
}
