import { powerFromDb } from '../../dsp/samples.js';
import { type FecRate, FECS } from '../../fec/catalogue.js';
import { uncoded } from '../../fec/uncoded.js';
import { codeById } from '../../stbc/catalogue/catalogue.js';
import { parseModulation } from '../../stbc/constellation.js';
import { shapeOf } from '../plot/code-shape.js';
import type { SimPoint, SimResults } from './results.js';

/** Which of the sweep's curves a point lies on: through the codes, for each constellation in turn. */
export function curveOf({ index }: SimPoint, { ebn0Db }: SimResults['settings']): number {
  return Math.floor(index / ebn0Db.length);
}

/**
 * Results may have been stored without shapes. A catalogue code's follows from its id.
 * Of any other code only the bits per slot are known, as the ratio of the SNR to Eb/N0.
 */
export function withShape(point: SimPoint, settings: SimResults['settings']): SimPoint {
  if (point.bitsPerSlot !== undefined) return point;
  const code = codeById(settings.codes[curveOf(point, settings) % settings.codes.length].id);
  if (code) return { ...point, ...shapeOf(code, parseModulation(point.mod)) };
  const { dataBits, sentBits } = FECS[settings.chain?.fec as FecRate] ?? uncoded;
  const bitsPerSlot = (powerFromDb(point.snrDb - point.ebn0Db) * sentBits) / dataBits;
  return { ...point, bitsPerSlot: Number(bitsPerSlot.toPrecision(12)) };
}
