import type { FecRate } from '../fec/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import type { Modulation } from '../stbc/constellation.js';

/** How a payload is sent. Plain data. */
export interface FrameFormat {
  code: SpaceTimeCode;
  modulation: Modulation;
  fec: FecRate;
}
