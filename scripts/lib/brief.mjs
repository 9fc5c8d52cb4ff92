/** Set by check-scripts.mjs: run every step once, for seconds, and write nothing. The figures then mean nothing. */
export const isBrief = process.env.TRISLOT_BRIEF === '1';
