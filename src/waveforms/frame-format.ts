import { type FecRate, FECS } from '../fec/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import type { Modulation } from '../stbc/constellation.js';

/** How a payload is sent. Plain data. */
export interface FrameFormat {
  code: SpaceTimeCode;
  modulation: Modulation;
  fec: FecRate;
  /** Cycles a unitary precoder from codeword to codeword. See `isPrecoded` for the default. */
  precoder?: boolean;
}

/** Off by default, so that codes are compared as printed, unless the FEC iterates. One antenna has no use for it. */
export function isPrecoded({ code, fec, precoder }: FrameFormat): boolean {
  return code.txAntennas > 1 && (precoder ?? FECS[fec].stepsPerNat !== undefined);
}
