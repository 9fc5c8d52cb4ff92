import { ArrayFile } from '../../files/arrays/array-file.js';
import type { Cell, ColumnSpec, ComplexCell } from '../../files/arrays/column.js';
import { smallArray } from '../../files/arrays/format.js';
import type { RadioInfo } from '../../radio/radio.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import type { ChannelGrid } from '../../waveforms/waveform.js';
import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { ExportPlan, LinkPlan } from '../plan.js';
import type { SchedulePlace } from './frame-log.js';

const EXPORT_VERSION = 1;

const REPORT_FIGURES = [
  'startSample',
  'sampleCount',
  'payloadBytes',
  'txAntennas',
  'snrDb',
  'interferenceDb',
  'spoiltSubcarriers',
  'evmPercent',
  'cfoHz',
  'clockOffsetPpm',
  'powerDbfs',
  'peakDbfs',
  'clippedFraction',
  'channelBits',
  'channelBitErrors',
  'payloadBitErrors',
  'passes',
] as const;
const SCHEDULE_FIGURES = ['point', 'pointSnrDb', 'pointTxGainDb', 'codeIndex'] as const;
const NO_VALUES = new Float32Array();

type Frame = FrameOutcome & { place?: SchedulePlace };

interface FrameColumn extends ColumnSpec {
  cellOf(frame: Frame): Cell;
}

function figure(name: string, valueOf: (frame: Frame) => number | undefined): FrameColumn {
  return { name, type: 'float64', cellOf: (frame) => valueOf(frame) ?? NaN };
}

/** Never empty, since scipy reads an empty string as an empty array. */
function word(name: string, absent: string, valueOf: (frame: Frame) => string | undefined): FrameColumn {
  return { name, type: 'text', cellOf: (frame) => valueOf(frame) ?? absent };
}

/** [rx][tx][subcarrier] on the whole grid, with NaN where the frame has no estimate. */
function channelCell(report: FrameReport | undefined, grid: ChannelGrid, rxAntennas: number): ComplexCell {
  if (!report?.channel) return { shape: [0, 0, 0], values: NO_VALUES };
  const { channel, txAntennas = 1 } = report;
  const [own, all] = [grid.subcarriersOf(report), grid.subcarriers];
  const shape = [rxAntennas, txAntennas, all.length];
  if (own.length === all.length) return { shape, values: channel };
  const values = new Float32Array(2 * rxAntennas * txAntennas * all.length).fill(NaN);
  own.forEach((subcarrier, column) => {
    const place = all.indexOf(subcarrier);
    for (let path = 0; path < rxAntennas * txAntennas; path++) {
      const from = 2 * (path * own.length + column);
      values.set(channel.subarray(from, from + 2), 2 * (path * all.length + place));
    }
  });
  return { shape, values };
}

const SYMBOL_COLUMNS: FrameColumn[] = [
  figure('symbolCount', ({ report }) => (report?.symbols?.length ?? 0) / 2),
  {
    name: 'symbols',
    type: 'complex64',
    leastShape: [0],
    cellOf: ({ report }) => {
      const values = report?.symbols ?? NO_VALUES;
      return { shape: [values.length / 2], values };
    },
  },
];

/** `isScheduled` is an experiment, whose frames each have a place. `frames` is their number, if it is known. */
export interface ExportExtent {
  isScheduled?: boolean;
  frames?: number;
}

/** A row for each frame, as arrays for numpy or MATLAB. docs/export.md lists them. */
export class FrameExport {
  private readonly columns: FrameColumn[];
  private readonly file: ArrayFile;
  private readonly grid: ChannelGrid;

  constructor(
    { path, hasSymbols }: ExportPlan,
    private readonly plan: LinkPlan,
    private readonly radio: RadioInfo,
    { isScheduled, frames = 0 }: ExportExtent,
  ) {
    const { sampleRateHz, rxAntennas } = radio;
    const grid = (this.grid = plan.waveform.channelGrid);
    const txAntennas = Math.max(1, ...plan.formats.map(({ code }) => code.txAntennas));
    this.columns = [
      figure('index', ({ index }) => index),
      { name: 'ok', type: 'logical', cellOf: ({ report }) => report?.ok ?? false },
      word('failure', 'none', ({ failure, report }) => failure ?? (report?.skipped && 'skipped')),
      figure('timeSeconds', ({ report }) => report && report.startSample / sampleRateHz),
      word('code', 'unknown', ({ report, place }) => place?.code ?? report?.code),
      // Not `mod`, which would hide MATLAB's function of that name once loaded.
      word('modulation', 'unknown', ({ report }) => report?.mod),
      word('fec', 'unknown', ({ report }) => report?.fec),
      figure('precoder', ({ report }) =>
        report?.fec === undefined ? undefined : Number(report.precoder ?? false),
      ),
      { name: 'effortCut', type: 'logical', cellOf: ({ report }) => report?.effortCut ?? false },
      ...REPORT_FIGURES.map((key) => figure(key, ({ report }) => report?.[key])),
      ...(isScheduled ? SCHEDULE_FIGURES.map((key) => figure(key, ({ place }) => place?.[key])) : []),
      {
        name: 'channel',
        type: 'complex64',
        leastShape: [rxAntennas, txAntennas, grid.subcarriers.length],
        cellOf: ({ report }) => channelCell(report, grid, rxAntennas),
      },
      ...(hasSymbols ? SYMBOL_COLUMNS : []),
    ];
    this.file = new ArrayFile(path, this.columns);
    try {
      this.file.checkRoom(frames);
    } catch (error) {
      this.discard();
      throw error;
    }
  }

  add(outcome: FrameOutcome, place?: SchedulePlace): void {
    const frame = { ...outcome, place };
    this.file.add(this.columns.map((column) => column.cellOf(frame)));
  }

  /** A run that failed before its first frame leaves an older file alone. */
  async finish(hasFailed: boolean, linkRateHz: number): Promise<void> {
    if (hasFailed && this.file.rows === 0) return this.discard();
    const { sampleRateHz, frequencyHz = NaN } = this.radio;
    const { signalOffsetHz } = this.plan.tuning;
    const spacingHz = linkRateHz / this.plan.waveform.numerology.fftSize;
    const subcarrierHz = Array.from(
      this.grid.subcarriers,
      (subcarrier) => signalOffsetHz + subcarrier * spacingHz,
    );
    const constants = { version: EXPORT_VERSION, sampleRateHz, frequencyHz, subcarrierHz };
    await this.file.commit(Object.entries(constants).map(([name, values]) => smallArray(name, values)));
  }

  discard(): void {
    this.file.discard();
  }
}
