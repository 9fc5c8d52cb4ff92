import { formatQuantity } from '../../base/quantities.js';
import { describeChannel } from '../../channel/description.js';
import { describeShape, formatBitsPerSlot, SHAPE_HEADER, shapeCells } from '../plot/code-shape.js';
import {
  folded,
  heading,
  htmlPage,
  note,
  paragraph,
  type Table,
  table,
  verbatim,
} from '../plot/html-report.js';
import { formatCsv } from '../plot/markup.js';
import { renderRatePlot } from '../plot/rate-plot.js';
import type { RatePlot } from '../plot/series.js';
import type { ChannelStatistics } from '../sounding/channel-statistics.js';
import type { Estimate, Finding } from './figures.js';
import type { CompareResults } from './results.js';

const rate = (value: number): string => (value === 0 ? '0' : value.toExponential(1));
const withInterval = ({ value, low, high }: Estimate): string =>
  `${rate(value)} (${rate(low)} to ${rate(high)})`;
const decimal = (value: number | null | undefined, digits = 1): string => value?.toFixed(digits) ?? '';

function describeFinding(finding: Finding, unit = ''): string {
  return finding.value === null
    ? finding.reason
    : `${finding.value.toFixed(2)}${unit} (${finding.low.toFixed(2)} to ${finding.high.toFixed(2)})`;
}

/** What must follow a gain of this code wherever it is printed; empty at the baseline's rate. */
export function rateCaveat(codes: CompareResults['codes'], which: number): string {
  const [own, baseline] = [codes[which], codes[0]].map(({ bitsPerSlot }) => formatBitsPerSlot(bitsPerSlot));
  return codes[which].unequalRate ? `; unequal rate: ${own} against ${baseline} bit/slot` : '';
}

export function findingsTable({ codes, target, slopeMetric }: CompareResults): Table {
  return {
    header: [
      'Code',
      ...SHAPE_HEADER,
      `Gain at ${target.metric.toUpperCase()} ${target.rate} (95 %)`,
      `Diversity order, by ${slopeMetric.toUpperCase()} (95 %)`,
    ],
    rows: codes.map(({ name, gainDb, diversityOrder }, which) => [
      name,
      ...shapeCells(codes[which]),
      gainDb ? describeFinding(gainDb, ' dB') + rateCaveat(codes, which) : 'baseline',
      describeFinding(diversityOrder),
    ]),
  };
}

export function pointsTable({ points, codes: shapes }: CompareResults): Table {
  return {
    header: [
      'Set',
      'Mean SNR',
      'Code',
      ...SHAPE_HEADER,
      'Frames',
      'BER (95 %)',
      'Frame errors (95 %)',
      'EVM %',
    ],
    rows: points.flatMap(({ snrDb, txGainDb, meanSnrDb, codes }) => {
      const set = [snrDb !== undefined && `SNR ${snrDb}`, txGainDb !== undefined && `gain ${txGainDb}`]
        .filter(Boolean)
        .join(', ');
      return codes.map(({ code, frames, ber, fer, evmPercent }, which) => [
        set,
        decimal(meanSnrDb),
        code,
        ...shapeCells(shapes[which]),
        String(frames),
        withInterval(ber),
        withInterval(fer),
        decimal(evmPercent),
      ]);
    }),
  };
}

export function soundingTable(sounding: ChannelStatistics): Table {
  const {
    seconds,
    txCorrelation,
    rxCorrelation,
    powerImbalanceDb,
    kFactorDb,
    delaySpreadSeconds,
    dopplerSpreadHz,
    independentFades,
  } = sounding;
  const lacking = 'not enough data';
  const rows = [
    ['Length', `${seconds.toFixed(2)} s, about ${Math.floor(independentFades)} independent fades`],
    [
      'Transmit antenna correlation',
      txCorrelation === null ? 'needs two antennas' : txCorrelation.toFixed(2),
    ],
    ['Receive antenna correlation', rxCorrelation === null ? 'needs two antennas' : rxCorrelation.toFixed(2)],
    [
      'Antenna 2 over antenna 1',
      powerImbalanceDb === null ? 'needs two antennas' : `${powerImbalanceDb.toFixed(1)} dB`,
    ],
    ['K-factor', kFactorDb === null ? lacking : `${kFactorDb.toFixed(1)} dB`],
    [
      'RMS delay spread',
      delaySpreadSeconds === null ? lacking : `${(1e9 * delaySpreadSeconds).toFixed(0)} ns`,
    ],
    [
      'RMS Doppler spread',
      dopplerSpreadHz === null
        ? kFactorDb === null
          ? lacking
          : 'too fast to follow; a replay will not be true to it'
        : `${dopplerSpreadHz.toFixed(1)} Hz`,
    ],
  ];
  return { header: ['Channel', ''], rows };
}

export function resultsCsv({ points, codes: shapes, version, fading, settings }: CompareResults): string {
  const rows = points.flatMap(({ snrDb, txGainDb, meanSnrDb, codes }) =>
    codes.map(({ code, frames, bits, bitErrors, ber, fer, outage, berBeforeFec, evmPercent }, which) => {
      const { txAntennas, slots, bitsPerSlot, unequalRate } = shapes[which];
      const estimates = Object.entries({ ber, fer, outage }).flatMap(([name, { value, low, high }]) => [
        [name, value],
        [`${name}Low`, low],
        [`${name}High`, high],
      ]);
      return {
        code,
        mod: settings.mod,
        snrDb,
        txGainDb,
        meanSnrDb,
        frames,
        bits,
        bitErrors,
        ...(Object.fromEntries(estimates) as object),
        berBeforeFec,
        evmPercent,
        fading,
        version,
        txAntennas,
        slots,
        bitsPerSlot,
        unequalRate,
        ...(settings.precoder && { precoder: txAntennas > 1 }),
      };
    }),
  );
  return formatCsv(rows, Object.keys(rows[0] ?? { version }));
}

export const PLOTTED_RATES = ['ber', 'fer', 'outage'] as const;
export type PlottedRate = (typeof PLOTTED_RATES)[number];

export function ratePlot({ points, codes, settings, fading }: CompareResults, key: PlottedRate): RatePlot {
  const yLabels = {
    ber: 'Bit error rate',
    fer: 'Frame error rate',
    outage: `Outage: frames under ${settings.outageSnrDb} dB`,
  };
  return {
    title: `${settings.mod.toUpperCase()}, FEC ${settings.fec}${settings.precoder ? ', precoded' : ''}; fading: ${fading}${settings.channel ? `, ${describeChannel(settings.channel)}` : ''}`,
    // Said here too, because the user's own title replaces the one above.
    xLabel: fading === 'synthetic' ? 'Mean SNR (dB), synthetic fading' : 'Mean SNR (dB)',
    yLabel: yLabels[key],
    series: codes.map((code, which) => ({
      label: code.name,
      detail: describeShape(code),
      points: points.flatMap(({ meanSnrDb: x, codes: measured }) =>
        x === null ? [] : [{ x, y: measured[which][key].value, ...measured[which][key] }],
      ),
    })),
  };
}

export function resultPlots(results: CompareResults): string[] {
  return PLOTTED_RATES.map((key) => renderRatePlot(ratePlot(results, key)));
}

export function describeSource({ source, trislot, kernels }: CompareResults): string {
  const frequency =
    source.frequencyHz === undefined ? '' : ` at ${formatQuantity(source.frequencyHz, 'Hz', 7)}`;
  return `${source.label}${frequency}, ${formatQuantity(source.sampleRateHz, 'S/s')}, ${source.rxAntennas} receive antenna(s); trislot ${trislot} on the ${kernels} kernels`;
}

export function resultsHtml(results: CompareResults, command: string): string {
  return htmlPage('Comparison of space-time codes', [
    paragraph(describeSource(results)),
    ...(results.complete ? [] : [note(`The run is not complete. ${results.error ?? ''}`, true)]),
    ...results.notes.map((text) => note(text)),
    table(findingsTable(results)),
    ...resultPlots(results),
    ...(results.sounding ? [heading('The channel'), table(soundingTable(results.sounding))] : []),
    heading('Points'),
    paragraph(
      'Missed frames count as errors, with half of their bits wrong. Points without errors are not plotted. Levels are in dB.',
    ),
    table(pointsTable(results)),
    heading('To repeat it'),
    verbatim(command),
    folded('All settings and results, as JSON', JSON.stringify(results, null, 2)),
  ]);
}
