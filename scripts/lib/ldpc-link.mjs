/** The link that LDPC's targets are set for, with 1500 bytes. */
export const LDPC_FORMAT = { code: 'trislot', mod: '16qam', fec: 'ldpc-1/2' };

/** The SNR at which it loses 10 % of its frames on fixed gains. ldpc.mjs checks that this is still so. */
export const LDPC_THRESHOLD_DB = 6.45;

/** Fixed gains of one total power, from which a code without the precoder gets different results. */
export const FIXED_GAINS = Object.entries({
  '(1, 1)': [
    [1, 0],
    [1, 0],
  ],
  '(1, −1)': [
    [1, 0],
    [-1, 0],
  ],
  '(1, j)': [
    [1, 0],
    [0, 1],
  ],
  '(√2, 0)': [
    [Math.SQRT2, 0],
    [0, 0],
  ],
}).map(([name, gains]) => ({ name, gains: /** @type {[number, number][]} */ (gains) }));
