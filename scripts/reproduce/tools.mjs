import { writeFileSync } from 'node:fs';
import { packagePath } from '../../dist/base/package.js';
import { crossing } from '../../dist/dsp/statistics.js';
import { renderRatePlot } from '../../dist/lab/plot/rate-plot.js';
import { planOf } from '../../dist/lab/sim/options.js';
import { pointsOf, zeroCounts } from '../../dist/lab/sim/plan.js';
import { resultsOf } from '../../dist/lab/sim/results.js';
import { runSweep } from '../../dist/lab/sim/sweep.js';
import { analyseCode } from '../../dist/stbc/analysis/analysis.js';
import { findCode } from '../../dist/stbc/catalogue/catalogue.js';
import { isBrief } from '../lib/brief.mjs';

export const NOT_REBUILT = 'not rebuilt';

export const range = (first, step, last) =>
  Array.from({ length: Math.round((last - first) / step) + 1 }, (_, i) => first + i * step);

/** @param {import('../../dist/stbc/constellation.js').Modulation} mod */
export const analyse = (name, mod = 'qpsk') => analyseCode(findCode(name), mod);

/** What `trislot sim` does with the same options. */
export async function simulate(code, mod, ebn0Db, options = {}) {
  const effort = isBrief ? { ebn0Db: ebn0Db.slice(0, 1), minErrors: 1, maxBits: 1000 } : {};
  const plan = planOf({ code, mods: [mod], ebn0Db, minErrors: 2000, maxBits: 2e8, ...options, ...effort });
  const counts = new Map(pointsOf(plan).map((_, point) => [point, zeroCounts()]));
  await runSweep(plan, counts, isBrief ? { threads: 1 } : {});
  return resultsOf(plan, counts);
}

/** Where a code's curve passes a rate, in dB. */
export function neededDb({ points }, code, rate, metric = 'ber', axis = 'ebn0Db') {
  const curve = points
    .filter((point) => point.code === code)
    .map((point) => ({ x: point[axis], y: point[metric] }));
  const found = crossing(curve, rate) ?? (isBrief ? curve[0].x : undefined);
  if (found === undefined) throw new Error(`${code} does not cross ${rate}`);
  return found;
}

export function figure(name, title, series, xLabel = 'Eb/N0 (dB)', yLabel = 'Bit error rate') {
  // A point with a handful of errors is only noise.
  const sure = series.map((one) => ({ ...one, points: one.points.filter(({ y, high }) => !(high > 2 * y)) }));
  // The legends are the papers', which give no shapes.
  const plain = sure.map((one) => ({ ...one, detail: undefined }));
  const svg = renderRatePlot({ title, xLabel, yLabel, series: plain });
  if (!isBrief) writeFileSync(packagePath(`docs/figures/${name}.svg`), svg);
  return `![${title}](figures/${name}.svg)`;
}

export const beside = (ours, paper, digits = 2) =>
  (ours === Infinity ? '∞' : ours.toFixed(digits)) + (paper === undefined ? '' : ` (${paper})`);

export const table = (header, rows) =>
  [header, header.map(() => '-'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
