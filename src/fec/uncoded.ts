import type { Fec } from './fec.js';

/** Each bit is sent as it is, and decided by its sign. */
export const uncoded: Fec = {
  dataBits: 1,
  sentBits: 1,
  corrects: false,
  coderFor(messageBytes) {
    const codedBits = 8 * messageBytes;
    return {
      codedBits,
      sent: new Int32Array(codedBits).map((_, bit) => bit),
      encode(message, coded) {
        for (let bit = 0; bit < codedBits; bit++) coded[bit] = (message[bit >> 3] >> (bit & 7)) & 1;
      },
      decode(soft, message) {
        message.fill(0, 0, messageBytes);
        for (let bit = 0; bit < codedBits; bit++) message[bit >> 3] |= (soft[bit] >>> 31) << (bit & 7);
      },
    };
  },
};
