export interface PlotPoint {
  x: number;
  y: number;
  low?: number;
  high?: number;
}

export interface PlotSeries {
  label: string;
  /** Follows the label in the legend, in brackets. */
  detail?: string;
  points: PlotPoint[];
  /** The closed form of the same quantity, drawn dashed. */
  theory?: PlotPoint[];
  /** Leaves the markers out, for a dense curve. */
  isSmooth?: boolean;
}

export interface RatePlot {
  title?: string;
  xLabel: string;
  yLabel: string;
  series: PlotSeries[];
}

// Okabe and Ito's colours, with a shape each, so that the curves survive colour blindness and a grey printer.
export const COLOURS = [
  '#0072b2',
  '#d55e00',
  '#009e73',
  '#000000',
  '#cc79a7',
  '#e69f00',
  '#56b4e9',
  '#777777',
];
export const MARKERS = [
  'm-3.8 0a3.8 3.8 0 1 0 7.6 0a3.8 3.8 0 1 0-7.6 0',
  'm-3.4-3.4h6.8v6.8h-6.8z',
  'm0-4.6 4.3 7.6h-8.6z',
  'm0-4.8 4.4 4.8-4.4 4.8-4.4-4.8z',
  'm0 4.6 4.3-7.6h-8.6z',
  'm-3.6-3.6 7.2 7.2m0-7.2-7.2 7.2',
  'm-4.6 0 7.6 4.3v-8.6z',
];

/** Points with no errors cannot be shown on a logarithmic axis, and are left out. */
export function drawablePoints(points: PlotPoint[]): PlotPoint[] {
  return points.filter(({ y }) => y > 0).sort((a, b) => a.x - b.x);
}

export function legendText({ label, detail }: PlotSeries): string {
  return detail ? `${label} (${detail})` : label;
}
