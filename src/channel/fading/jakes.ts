import type { Random } from '../../dsp/random.js';

/** With N equal rays deep fades are rarer than Rayleigh's by 1/(2N): 0.03 dB. */
const RAYS = 64;

/** One unit-power Rayleigh gain with Jakes's spectrum, as rays from evenly spread directions. */
export class JakesProcess {
  re = 0;
  im = 0;
  private readonly shifts: Float64Array;
  private readonly rays = new Float64Array(2 * RAYS);
  private readonly steps = new Float64Array(2 * RAYS);
  private stepCycles = NaN;

  constructor(private readonly random: Random) {
    // A random angle within each sector keeps different processes from sharing a frequency.
    this.shifts = Float64Array.from({ length: RAYS }, (_, ray) =>
      Math.cos((Math.PI * (ray + random.uniform())) / RAYS),
    );
    this.redraw();
  }

  redraw(): void {
    for (let at = 0; at < 2 * RAYS; at += 2) {
      const angleRad = 2 * Math.PI * this.random.uniform();
      this.rays[at] = Math.cos(angleRad) / Math.sqrt(RAYS);
      this.rays[at + 1] = Math.sin(angleRad) / Math.sqrt(RAYS);
    }
    this.advance(0);
  }

  /** Moves on by so many cycles of the largest Doppler shift. */
  advance(cycles: number): void {
    const { rays, steps } = this;
    if (cycles !== this.stepCycles) {
      this.stepCycles = cycles;
      this.shifts.forEach((shift, ray) => {
        steps[2 * ray] = Math.cos(2 * Math.PI * cycles * shift);
        steps[2 * ray + 1] = Math.sin(2 * Math.PI * cycles * shift);
      });
    }
    let sumRe = 0;
    let sumIm = 0;
    for (let at = 0; at < 2 * RAYS; at += 2) {
      const re = rays[at] * steps[at] - rays[at + 1] * steps[at + 1];
      sumIm += rays[at + 1] = rays[at] * steps[at + 1] + rays[at + 1] * steps[at];
      sumRe += rays[at] = re;
    }
    this.re = sumRe;
    this.im = sumIm;
  }
}

/**
 * The number of independent draws whose mean power is as steady as a Jakes process's over so many cycles of the
 * largest Doppler shift: 1 / [(2/Z)·∫ (1 − z/Z)·J0²(z) dz] from 0 to Z = 2π·cycles, by its series and its asymptote.
 */
export function fadesIn(cycles: number): number {
  const z = 2 * Math.PI * cycles;
  if (z < 2) return 1 / (1 - z ** 2 / 12 + z ** 4 / 160 - (5 * z ** 6) / 16128);
  const eulerGamma = 0.5772157;
  return (Math.PI * z) / (2 * (Math.log(8 * z) + eulerGamma - 1));
}
