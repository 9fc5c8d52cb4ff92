import { Ceiling, Chart, frequencyUnit, type Range } from './chart.js';
import { byId, element } from '../dom.js';
import { type Block, type Hello, type Status, TRACE_SECONDS } from '../protocol.js';
import type { Theme } from '../theme.js';
import type uPlot from '../uplot.js';

const RANGE_DB = 35;
const STRIP_DB = 3.4;

function rowsOf({ columns, values }: Block): number[][] {
  return Array.from({ length: values.length / columns }, (_, row) => [
    ...values.subarray(row * columns, (row + 1) * columns),
  ]);
}

/** Diversity itself: each path's gain, and their sum above them. */
export class PathPlots {
  private readonly overTime = new Chart(byId('gain-over-time'));
  private readonly overFrequency = new Chart(byId('gain-over-frequency'));
  private readonly ceiling = new Ceiling();
  /** Rows of: time, a bit for each lane that lost a frame, the gains. */
  private trace: number[][] = [];
  private responses: number[][] = [];
  private shown?: { theme: Theme; status: Status; floorDb: number };
  private legendKey = '';

  clear(): void {
    this.trace = [];
    this.responses = [];
  }

  setResponses(block: Block): void {
    this.responses = rowsOf(block);
  }

  addTrace(block: Block, nowSeconds: number): void {
    const kept = this.trace.filter(
      (row) => row.length === block.columns && row[0] > nowSeconds - TRACE_SECONDS,
    );
    this.trace = [...kept, ...rowsOf(block).map(([age, ...rest]) => [nowSeconds + age, ...rest])];
  }

  draw(theme: Theme, { source }: Hello, status: Status): void {
    const paths = status.pathTxAntennas * source.rxAntennas;
    const lines = Array.from({ length: paths + 1 }, (_, path) =>
      path < paths
        ? { colour: theme.lines[path % theme.lines.length], width: theme.remPx / 10 }
        : { colour: theme.text, width: theme.remPx / 6 },
    );
    this.drawLegend(
      lines.map(({ colour }) => colour),
      status.pathTxAntennas,
      source.rxAntennas,
    );
    const trace = this.trace.filter((row) => row.length === paths + 3);
    const topDb = this.ceiling.over(Math.max(...trace.map((row) => row[paths + 2]).filter(Number.isFinite)));
    const floorDb = topDb - RANGE_DB;
    const visible = (gainDb: number): number | null =>
      Number.isNaN(gainDb) ? null : Math.max(floorDb, gainDb);
    const gainRange: Range = [floorDb - STRIP_DB * status.lanes.length - 1, topDb];
    this.shown = { theme, status, floorDb };

    this.overTime.draw(
      theme,
      {
        labels: ['Time (s)', 'Gain (dB)'],
        lines,
        lowestTick: () => this.shown?.floorDb ?? 0,
        overlay: (plot) => this.drawLosses(plot),
      },
      [
        trace.map(([seconds]) => seconds - status.seconds),
        ...lines.map((_, line) => trace.map((row) => visible(row[line + 2]))),
      ],
      [-TRACE_SECONDS, 0],
      gainRange,
    );
    const unit = frequencyUnit(source.sampleRateHz);
    const [lowest, highest] = source.bandHz.map((edgeHz) => edgeHz / unit.hertz);
    const responses =
      this.responses.length === lines.length && status.link.snrDb !== null
        ? this.responses
        : lines.map(() => []);
    const frequencies = responses[0].map(
      (_, column, all) => lowest + ((highest - lowest) * column) / (all.length - 1),
    );
    const design = { labels: [`Offset (${unit.name})`, 'Gain (dB)'] as [string, string], lines };
    this.overFrequency.draw(
      theme,
      design,
      [frequencies, ...responses.map((gains) => gains.map(visible))],
      [lowest, highest],
      [floorDb, topDb],
    );
  }

  /** Under the gains, one strip per code with a mark wherever it lost a frame. */
  private drawLosses(plot: uPlot): void {
    if (!this.shown) return;
    const { theme, status, floorDb } = this.shown;
    const { ctx: context, bbox } = plot;
    context.save();
    context.font = theme.fontOf(0.75 * devicePixelRatio);
    context.textAlign = 'left';
    context.textBaseline = 'middle';
    status.lanes.forEach(({ code }, lane) => {
      const [top, bottom] = [0.15, 1].map((share) =>
        plot.valToPos(floorDb - 0.5 - STRIP_DB * (lane + share), 'y', true),
      );
      context.fillStyle = theme.grid;
      context.fillRect(bbox.left, top, bbox.width, bottom - top);
      const label = `lost by ${code}`;
      const labelEnd = bbox.left + context.measureText(label).width + 10;
      context.fillStyle = theme.alarm;
      for (const [seconds, losses] of this.trace) {
        const x = plot.valToPos(seconds - status.seconds, 'x', true);
        if (losses & (1 << lane) && x > labelEnd)
          context.fillRect(x - devicePixelRatio, top, 2 * devicePixelRatio, bottom - top);
      }
      context.fillStyle = theme.text;
      context.fillText(label, bbox.left + 4, (top + bottom) / 2 + 0.5);
    });
    context.restore();
  }

  private drawLegend(colours: string[], txAntennas: number, rxAntennas: number): void {
    if (colours.join() === this.legendKey) return;
    this.legendKey = colours.join();
    const nameOf = (path: number): string => {
      if (path === colours.length - 1) return 'combined, Σ|h|²';
      const tx = (path % txAntennas) + 1;
      return rxAntennas > 1 || txAntennas > 2
        ? `TX${tx}→RX${Math.floor(path / txAntennas) + 1}`
        : `antenna ${tx}`;
    };
    const entries = colours.map((colour, path) => {
      const swatch = element('i');
      swatch.style.background = colour;
      return element('li', {}, swatch, nameOf(path));
    });
    byId('path-legend').replaceChildren(...entries);
  }
}
