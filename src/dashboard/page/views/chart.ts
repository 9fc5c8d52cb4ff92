import type { Theme } from '../theme.js';
import uPlot from '../uplot.js';

export type Range = [least: number, most: number];

export interface ChartDesign {
  /** Without labels there are no axes. */
  labels?: [x: string, y: string];
  lines: { colour: string; width: number }[];
  /** Part of the y range that is kept for something else, and so gets no ticks. */
  lowestTick?: () => number;
  /** Draws on top, in device pixels. */
  overlay?: (plot: uPlot) => void;
}

/** A line chart that fills its container, and is rebuilt when its size, theme or number of lines changes. */
export class Chart {
  private plot?: uPlot;
  private built?: { theme: Theme; key: string };
  private ranges: Range[] = [];

  constructor(private readonly container: HTMLElement) {}

  draw(theme: Theme, design: ChartDesign, data: (number | null)[][], xRange: Range, yRange: Range): void {
    const { clientWidth: width, clientHeight: height } = this.container;
    const key = [width, height, design.lines.length, design.labels].join();
    this.ranges = [xRange, yRange];
    if (this.built?.theme === theme && this.built.key === key)
      return this.plot?.setData(data as uPlot.AlignedData);
    this.plot?.destroy();
    this.built = { theme, key };
    const options: uPlot.Options = {
      width,
      height,
      padding: design.labels ? [0.7 * theme.remPx, 0.6 * theme.remPx, 0, 0] : [3, 0, 2, 0],
      pxAlign: false,
      legend: { show: false },
      cursor: { show: false },
      scales: { x: { time: false, range: () => this.ranges[0] }, y: { range: () => this.ranges[1] } },
      axes: [0, 1].map((index) => axisOf(theme, design, index)),
      series: [
        {},
        ...design.lines.map(({ colour, width }) => ({ stroke: colour, width, points: { show: false } })),
      ],
      hooks: { draw: design.overlay ? [design.overlay] : [] },
    };
    this.plot = new uPlot(options, data as uPlot.AlignedData, this.container);
  }
}

function axisOf(theme: Theme, { labels, lowestTick }: ChartDesign, index: number): uPlot.Axis {
  if (!labels) return { show: false };
  const { remPx } = theme;
  const isShown = (value: number): boolean => index === 0 || value >= (lowestTick?.() ?? -Infinity);
  return {
    label: labels[index],
    stroke: theme.quiet,
    font: theme.fontOf(0.82),
    labelFont: theme.fontOf(0.82),
    labelSize: 1.2 * remPx,
    size: (index === 0 ? 1.35 : 2.5) * remPx,
    space: (index === 0 ? 3.2 : 1.7) * remPx,
    gap: 0.3 * remPx,
    ticks: { show: false },
    grid: { stroke: theme.grid, width: 1 },
    values: (_, splits) =>
      splits.map((value) => (isShown(value) ? String(Number(value.toPrecision(6))).replace('-', '−') : '')),
  };
}

/** The top of a decibel axis: it rises at once to hold a peak, and falls only after a while, in steps of 10. */
export class Ceiling {
  private topDb = NaN;
  private neededMs = 0;

  over(peakDb: number): number {
    const wantedDb = 10 * Math.ceil((peakDb + 1) / 10);
    const nowMs = performance.now();
    if (Number.isFinite(wantedDb) && (!(wantedDb < this.topDb) || nowMs > this.neededMs + 8000))
      [this.topDb, this.neededMs] = [wantedDb, nowMs];
    return Number.isFinite(this.topDb) ? this.topDb : 10;
  }
}

/** The unit in which to label a band this wide. */
export function frequencyUnit(widthHz: number): { name: string; hertz: number } {
  return widthHz >= 1e6 ? { name: 'MHz', hertz: 1e6 } : { name: 'kHz', hertz: 1e3 };
}
