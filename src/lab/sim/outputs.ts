import { powerFromDb } from '../../dsp/samples.js';
import { codeById } from '../../stbc/catalogue/catalogue.js';
import { FAMILIES } from '../../stbc/catalogue/families.js';
import { parseModulation } from '../../stbc/constellation.js';
import { schemeFor } from '../../stbc/scheme.js';
import { formatCsv } from '../plot/markup.js';
import { type PlotPoint, type PlotSeries, renderRatePlot } from '../plot/rate-plot.js';
import { closedFormOf } from './closed-form.js';
import type { SimPoint, SimResults } from './results.js';

const CSV_COLUMNS = [
  'code',
  'mod',
  'ebn0Db',
  'snrDb',
  'bits',
  'bitErrors',
  'ber',
  'berLow',
  'berHigh',
  'berClosedForm',
  'symbols',
  'symbolErrors',
  'ser',
  'frames',
  'frameErrors',
  'fer',
  'finished',
  'version',
];
const THEORY_STEPS = 60;

export function resultsCsv({ points, version }: SimResults): string {
  return formatCsv(
    points.map((point) => ({ ...point, version })),
    CSV_COLUMNS,
  );
}

/** Smooth for a catalogue code; for any other, the values stored at its points. */
function theoryOf(
  points: SimPoint[],
  { settings }: SimResults,
  axis: 'ebn0Db' | 'snrDb',
): PlotPoint[] | undefined {
  const [first, last] = [points[0], points[points.length - 1]];
  if (first.berClosedForm === null) return undefined;
  const code = codeById(FAMILIES.find(({ name }) => name === first.code)?.id ?? -1);
  const exact =
    code &&
    closedFormOf(
      schemeFor(code, parseModulation(first.mod)),
      settings.rxAntennas,
      settings.channel.profile !== 'awgn',
    );
  if (!exact) return points.map((point) => ({ x: point[axis], y: point.berClosedForm ?? 0 }));
  return Array.from({ length: THEORY_STEPS + 1 }, (_, step) => {
    const rise = ((last.snrDb - first.snrDb) * step) / THEORY_STEPS;
    return { x: first[axis] + rise, y: exact(powerFromDb(first.snrDb + rise)) };
  });
}

/** One bit error curve for each code and constellation. */
export function berSeries(results: SimResults, axis: 'ebn0Db' | 'snrDb' = 'ebn0Db'): PlotSeries[] {
  const showsMod = new Set(results.points.map(({ mod }) => mod)).size > 1;
  const labelOf = ({ code, mod }: SimPoint): string => (showsMod ? `${code}, ${mod}` : code);
  return [...new Set(results.points.map(labelOf))].map((label) => {
    const points = results.points
      .filter((point) => labelOf(point) === label)
      .sort((a, b) => a.ebn0Db - b.ebn0Db);
    return {
      label,
      points: points.map((point) => ({
        x: point[axis],
        y: point.ber,
        low: point.berLow,
        high: point.berHigh,
      })),
      theory: theoryOf(points, results, axis),
    };
  });
}

export function resultsSvg(results: SimResults): string {
  const { channel, chain, rxAntennas } = results.settings;
  const conditions = [
    [...new Set(results.points.map(({ mod }) => mod.toUpperCase()))].join(', '),
    channel.profile === 'flat' ? 'flat Rayleigh' : channel.profile.toUpperCase(),
    `${rxAntennas} RX`,
    chain ? `estimated channel, FEC ${chain.fec}` : 'perfect channel knowledge',
  ];
  return renderRatePlot({
    title: conditions.join(', '),
    xLabel: 'Eb/N0 (dB)',
    yLabel: 'Bit error rate',
    series: berSeries(results),
  });
}
