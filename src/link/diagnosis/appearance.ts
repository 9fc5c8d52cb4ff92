// What samples look like, for when no setting decodes them.
import { dbFromPower, type Samples } from '../../dsp/samples.js';
import type { Envelope } from './envelope.js';
import { type Band, strongestPart } from './spectrum.js';

export interface Appearance {
  kind: 'silence' | 'noise' | 'tone' | 'clipping' | 'signal';
  /** Of the strongest moment. */
  powerDbfs: number;
  clippedFraction?: number;
  band?: Band;
  hasBursts?: boolean;
}

export interface Observation {
  samples: Samples;
  envelope: Envelope;
  spectrum: Float32Array;
  bands: Band[];
  /** Some band repeats as OFDM symbols do. */
  hasSymbols: boolean;
}

const LEAST_CLIPPED_SHARE = 0.01;
/** Weak noise on a few of a converter's levels sits at its peak often, too, but has nothing just under it. */
const NEAR_RAIL = 0.8;
const TONE_WIDTH = 1 / 256;
/** A radio's filters shape its own noise into a band at least this wide. */
const LEAST_NOISE_WIDTH = 0.6;

/** The share of values at a rail, among those that are not small. */
function clippedShare(values: Float32Array): number {
  const peak = values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  let [atRail, near, loud] = [0, 0, 0];
  for (let i = 0; i < values.length; i++) {
    const share = Math.abs(values[i]) / peak;
    // An integer's two rails differ by one level.
    if (share > 0.99) atRail++;
    else if (share > NEAR_RAIL) near++;
    if (share > 0.1) loud++;
  }
  const isRail = near > 0 ? atRail > near / 4 : peak > 0.9;
  return isRail ? atRail / loud : 0;
}

export function appearanceOf({ samples, envelope, spectrum, bands, hasSymbols }: Observation): Appearance {
  const { peakPower, hasBursts } = envelope;
  const powerDbfs = dbFromPower(peakPower);
  if (peakPower === 0) return { kind: 'silence', powerDbfs };
  const line = strongestPart(spectrum, TONE_WIDTH);
  if (line.share > 0.5 && !hasSymbols && !hasBursts)
    return { kind: 'tone', powerDbfs, band: { centre: line.centre, width: 0 } };
  const clippedFraction = Math.max(...samples.map(clippedShare));
  if (clippedFraction > LEAST_CLIPPED_SHARE) return { kind: 'clipping', powerDbfs, clippedFraction };
  const band = bands.at(0);
  const isSignal = hasBursts || hasSymbols || (band !== undefined && band.width < LEAST_NOISE_WIDTH);
  return isSignal ? { kind: 'signal', powerDbfs, band, hasBursts } : { kind: 'noise', powerDbfs };
}
