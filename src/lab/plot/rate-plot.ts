import { escapeMarkup } from './markup.js';

export interface PlotPoint {
  x: number;
  y: number;
  low?: number;
  high?: number;
}

export interface PlotSeries {
  label: string;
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
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#000000', '#cc79a7', '#e69f00', '#56b4e9', '#777777'];
const MARKERS = [
  'm-3.8 0a3.8 3.8 0 1 0 7.6 0a3.8 3.8 0 1 0-7.6 0',
  'm-3.4-3.4h6.8v6.8h-6.8z',
  'm0-4.6 4.3 7.6h-8.6z',
  'm0-4.8 4.4 4.8-4.4 4.8-4.4-4.8z',
  'm0 4.6 4.3-7.6h-8.6z',
  'm-3.6-3.6 7.2 7.2m0-7.2-7.2 7.2',
  'm-4.6 0 7.6 4.3v-8.6z',
];
const [LEFT, TOP, WIDTH, HEIGHT] = [72, 34, 520, 380];
const MOST_LABEL_CHARACTERS = 48;

const fixed = (value: number): string => value.toFixed(1);
const numeral = (value: number): string => String(Number(value.toFixed(6))).replace('-', '−');

function label(x: number, y: number, anchor: string, markup: string, extra = ''): string {
  return `<text x="${fixed(x)}" y="${fixed(y)}" text-anchor="${anchor}"${extra}>${markup}</text>`;
}

class Axes {
  private readonly step: number;
  private readonly xRange: [number, number];
  private readonly decades: [number, number];

  constructor(points: PlotPoint[]) {
    const [xs, ys] =
      points.length > 0
        ? [points.map(({ x }) => x), points.map(({ y }) => Math.log10(y))]
        : [
            [0, 10],
            [-3, 0],
          ];
    const [least, most] = [Math.min(...xs), Math.max(...xs)];
    const span = most - least || 2;
    const power = 10 ** Math.floor(Math.log10(span / 8));
    this.step = power * ([1, 2, 5].find((factor) => span / (power * factor) <= 9) ?? 10);
    const margin = most === least ? 1 : 0;
    this.xRange = [
      this.step * Math.floor((least - margin) / this.step),
      this.step * Math.ceil((most + margin) / this.step),
    ];
    const top = Math.ceil(Math.max(...ys));
    this.decades = [Math.min(top - 1, Math.floor(Math.min(...ys))), top];
  }

  x(value: number): number {
    return LEFT + (WIDTH * (value - this.xRange[0])) / (this.xRange[1] - this.xRange[0]);
  }

  y(value: number): number {
    return TOP + (HEIGHT * (this.decades[1] - Math.log10(value))) / (this.decades[1] - this.decades[0]);
  }

  /** Within the frame, for the ends of error bars. */
  clampedY(value: number): number {
    return Math.max(TOP, Math.min(TOP + HEIGHT, this.y(value)));
  }

  holds({ y }: PlotPoint): boolean {
    return this.y(y) === this.clampedY(y);
  }

  grid(): string[] {
    const [major, minor, labels]: string[][] = [[], [], []];
    for (let x = this.xRange[0]; x < this.xRange[1] + this.step / 2; x += this.step) {
      major.push(`M${fixed(this.x(x))} ${TOP}v${HEIGHT}`);
      labels.push(label(this.x(x), TOP + HEIGHT + 19, 'middle', numeral(x)));
    }
    for (let decade = this.decades[0]; decade <= this.decades[1]; decade++) {
      major.push(`M${LEFT} ${fixed(this.y(10 ** decade))}h${WIDTH}`);
      labels.push(
        label(
          LEFT - 8,
          this.y(10 ** decade) + 5,
          'end',
          `10<tspan dy="-6" font-size="10">${numeral(decade)}</tspan>`,
        ),
      );
      for (let digit = 2; digit < 10 && decade < this.decades[1]; digit++)
        minor.push(`M${LEFT} ${fixed(this.y(digit * 10 ** decade))}h${WIDTH}`);
    }
    const frame = `<rect x="${LEFT}" y="${TOP}" width="${WIDTH}" height="${HEIGHT}" fill="none" stroke="#000"/>`;
    return [
      `<path d="${minor.join('')}" stroke="#f0f0f0"/>`,
      `<path d="${major.join('')}" stroke="#d4d4d4"/>`,
      frame,
      ...labels,
    ];
  }
}

/** Rates on a logarithmic axis, as a self-contained SVG. Points with no errors cannot be shown on it, and are left out. */
export function renderRatePlot({ title, xLabel, yLabel, series }: RatePlot): string {
  const visible = (points: PlotPoint[]): PlotPoint[] =>
    points.filter(({ y }) => y > 0).sort((a, b) => a.x - b.x);
  const axes = new Axes(series.flatMap(({ points }) => visible(points)));
  const line = (points: PlotPoint[]): string =>
    points.map(({ x, y }, i) => `${i ? 'L' : 'M'}${fixed(axes.x(x))} ${fixed(axes.y(y))}`).join('');
  const names = series.map((one) =>
    one.label.length > MOST_LABEL_CHARACTERS ? `${one.label.slice(0, MOST_LABEL_CHARACTERS)}…` : one.label,
  );
  const legendX = LEFT + WIDTH + 16;
  const legendY = (index: number): number => TOP + 10 + 21 * index;

  const curves = series.flatMap(({ points: all, theory, isSmooth }, index) => {
    const [points, marker] = [visible(all), MARKERS[index % MARKERS.length]];
    const bars = points.flatMap(({ x, low, high }) =>
      low === undefined || high === undefined
        ? []
        : [`M${fixed(axes.x(x))} ${fixed(axes.clampedY(low))}V${fixed(axes.clampedY(high))}`],
    );
    const places = isSmooth
      ? []
      : [...points.map(({ x, y }) => [axes.x(x), axes.y(y)]), [legendX + 14, legendY(index)]];
    return [
      `<g stroke="${COLOURS[index % COLOURS.length]}" fill="none" stroke-width="1.4">`,
      `<path d="${line(points)}${bars.join('')}M${legendX} ${legendY(index)}h28"/>`,
      theory
        ? `<path d="${line(theory.filter((point) => point.y > 0 && axes.holds(point)))}" stroke="#000" stroke-width="0.9" stroke-dasharray="4 3"/>`
        : '',
      `<path d="${places.map(([x, y]) => `M${fixed(x)} ${fixed(y)}${marker}`).join('')}" fill="#fff"/></g>`,
      label(legendX + 36, legendY(index) + 4.5, 'start', escapeMarkup(names[index])),
    ];
  });
  if (series.some(({ theory }) => theory)) {
    curves.push(
      `<path d="M${legendX} ${legendY(series.length)}h28" stroke="#000" stroke-dasharray="4 3"/>`,
      label(legendX + 36, legendY(series.length) + 4.5, 'start', 'closed form'),
    );
  }
  const width = Math.ceil(legendX + 48 + 7.8 * Math.max(11, ...names.map((name) => name.length)));
  const height = Math.max(TOP + HEIGHT + 52, legendY(series.length + 1));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14">`,
    `<title>${escapeMarkup(title ?? yLabel)}</title><rect width="${width}" height="${height}" fill="#fff"/>`,
    ...axes.grid(),
    ...curves,
    label(LEFT, TOP - 12, 'start', escapeMarkup(title ?? '')),
    label(LEFT + WIDTH / 2, TOP + HEIGHT + 42, 'middle', escapeMarkup(xLabel)),
    label(-(TOP + HEIGHT / 2), 20, 'middle', escapeMarkup(yLabel), ' transform="rotate(-90)"'),
    '</svg>\n',
  ]
    .filter(Boolean)
    .join('\n');
}
