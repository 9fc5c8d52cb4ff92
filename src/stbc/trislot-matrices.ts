import { abbasi } from './two-antenna-codes.js';
export const TRISLOT_MATRICES = { qpsk: abbasi(0.8, 0.8), qam16: abbasi(0.8, 0.8), qam64: abbasi(0.8, 0.8) };
