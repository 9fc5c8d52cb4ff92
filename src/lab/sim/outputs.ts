import { describeChannel } from '../../channel/description.js';
import { dbFromPower, powerFromDb } from '../../dsp/samples.js';
import { clusteredInterval } from '../../dsp/statistics.js';
import { codeById } from '../../stbc/catalogue/catalogue.js';
import { parseModulation } from '../../stbc/constellation.js';
import { schemeFor } from '../../stbc/scheme.js';
import { describeShape, formatBitsPerSlot, SHAPE_COLUMNS } from '../plot/code-shape.js';
import { formatCsv } from '../plot/markup.js';
import type { PlotPoint, PlotSeries, RatePlot } from '../plot/series.js';
import { closedFormOf } from './theory/closed-form.js';
import type { SimPoint, SimResults } from './results.js';
import { curveOf } from './stored-shapes.js';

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
  ...SHAPE_COLUMNS,
];
const THEORY_STEPS = 60;

export function resultsCsv({ points, version, settings, limits }: SimResults): string {
  return formatCsv(
    points.map((point) => ({ ...point, version, precoder: point.txAntennas !== 1 })),
    [...CSV_COLUMNS, ...(settings.precoder ? ['precoder'] : []), ...(limits ? ['outage'] : [])],
  );
}

/** Smooth for a catalogue code; for any other, the values stored at its points. */
function theoryOf(
  points: SimPoint[],
  { settings }: SimResults,
  axis: 'ebn0Db' | 'snrDb',
): PlotPoint[] | undefined {
  const [first, last] = [points[0], points[points.length - 1]];
  if (!first || first.berClosedForm === null) return undefined;
  const code = codeById(settings.codes[curveOf(first, settings) % settings.codes.length].id);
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

/** One for each code and constellation of the sweep, whether or not it has points yet. */
export function curveNames({ settings: { codes, mods } }: SimResults): string[] {
  return mods.flatMap((mod) => codes.map(({ name }) => (mods.length > 1 ? `${name}, ${mod}` : name)));
}

function pointsOn(curve: number, { points, settings }: SimResults): SimPoint[] {
  return points.filter((point) => curveOf(point, settings) === curve).sort((a, b) => a.ebn0Db - b.ebn0Db);
}

export function berSeries(results: SimResults, axis: 'ebn0Db' | 'snrDb' = 'ebn0Db'): PlotSeries[] {
  return curveNames(results).map((label, curve) => {
    const points = pointsOn(curve, results);
    return {
      label,
      detail: describeShape(points.find(({ slots }) => slots !== undefined) ?? points[0] ?? {}),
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

export function berPlot(results: SimResults): RatePlot {
  const { channel, chain, rxAntennas, precoder } = results.settings;
  const conditions = [
    [...new Set(results.points.map(({ mod }) => mod.toUpperCase()))].join(', '),
    describeChannel(channel),
    `${rxAntennas} RX`,
    chain ? `estimated channel, FEC ${chain.fec}` : 'perfect channel knowledge',
    ...(precoder ? ['precoded'] : []),
  ];
  return {
    title: conditions.join(', '),
    xLabel: 'Eb/N0 (dB)',
    yLabel: 'Bit error rate',
    series: berSeries(results),
  };
}

function ferPoint({ ebn0Db, fer, frames, frameErrors }: SimPoint): PlotPoint {
  const count = { trials: frames, errors: frameErrors, clusters: frames, squaredErrors: frameErrors };
  const [low, high] = clusteredInterval(count);
  return { x: ebn0Db, y: fer, low, high };
}

/** One curve for each limit that differs, down to the decade of the lowest measured rate. */
function limitSeries({ limits = [], points }: SimResults): PlotSeries[] {
  const lowestFer = Math.min(0.01, ...points.map(({ fer }) => fer || 1));
  const floor = Number(`1e${Math.floor(Math.log10(lowestFer))}`);
  const series = new Map<string, PlotSeries>();
  for (const { txAntennas, bitsPerUse, method, curve } of limits) {
    const label = method === 'fixed channel' ? 'Shannon limit' : 'outage limit';
    const detail = `${txAntennas} Tx, ${formatBitsPerSlot(bitsPerUse)} bit/use`;
    const shown = curve
      .filter(({ outage }) => outage >= floor)
      .map(({ snrDb, outage }) => ({ x: snrDb - dbFromPower(bitsPerUse), y: outage }));
    series.set(JSON.stringify([detail, shown]), { label, detail, points: shown, isSmooth: true });
  }
  return [...series.values()];
}

/** Frame error rates, and after them the limits that the results hold. */
export function ferPlot(results: SimResults): RatePlot {
  const plot = berPlot(results);
  const measured = plot.series.map(({ label, detail }, curve) => ({
    label,
    detail,
    points: pointsOn(curve, results).map(ferPoint),
  }));
  return { ...plot, yLabel: 'Frame error rate', series: [...measured, ...limitSeries(results)] };
}
