import { describeChannel } from '../../channel/description.js';
import { powerFromDb } from '../../dsp/samples.js';
import { codeById } from '../../stbc/catalogue/catalogue.js';
import { parseModulation } from '../../stbc/constellation.js';
import { schemeFor } from '../../stbc/scheme.js';
import { describeShape, SHAPE_COLUMNS } from '../plot/code-shape.js';
import { formatCsv } from '../plot/markup.js';
import type { PlotPoint, PlotSeries, RatePlot } from '../plot/series.js';
import { closedFormOf } from './closed-form.js';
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

export function resultsCsv({ points, version, settings }: SimResults): string {
  return formatCsv(
    points.map((point) => ({ ...point, version, precoder: point.txAntennas !== 1 })),
    settings.precoder ? [...CSV_COLUMNS, 'precoder'] : CSV_COLUMNS,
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

export function berSeries(results: SimResults, axis: 'ebn0Db' | 'snrDb' = 'ebn0Db'): PlotSeries[] {
  return curveNames(results).map((label, curve) => {
    const points = results.points
      .filter((point) => curveOf(point, results.settings) === curve)
      .sort((a, b) => a.ebn0Db - b.ebn0Db);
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
