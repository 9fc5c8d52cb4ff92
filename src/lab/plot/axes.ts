import { drawablePoints, type PlotPoint, type PlotSeries } from './series.js';

/** Where the axes lie on the page, whose y runs downwards. */
export interface Frame {
  left: number;
  top: number;
  width: number;
  height: number;
}

export const numeral = (value: number): string => String(Number(value.toFixed(6))).replace('-', '−');

/** A linear x and a logarithmic y that hold every curve. Paths are in SVG's notation, with these many decimals. */
export class Axes {
  private readonly step: number;
  private readonly xRange: [number, number];
  private readonly decades: [number, number];

  constructor(
    series: PlotSeries[],
    readonly frame: Frame,
    private readonly decimals = 1,
  ) {
    const points = series.flatMap((one) => drawablePoints(one.points));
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
    return (
      this.frame.left + (this.frame.width * (value - this.xRange[0])) / (this.xRange[1] - this.xRange[0])
    );
  }

  y(value: number): number {
    return (
      this.frame.top +
      (this.frame.height * (this.decades[1] - Math.log10(value))) / (this.decades[1] - this.decades[0])
    );
  }

  /** Within the frame, for the ends of error bars. */
  clampedY(value: number): number {
    return Math.max(this.frame.top, Math.min(this.frame.top + this.frame.height, this.y(value)));
  }

  holds({ y }: PlotPoint): boolean {
    return y > 0 && this.y(y) === this.clampedY(y);
  }

  xTicks(): number[] {
    const count = Math.round((this.xRange[1] - this.xRange[0]) / this.step) + 1;
    return Array.from({ length: count }, (_, index) => this.xRange[0] + index * this.step);
  }

  /** The powers of ten, from the lowest. */
  yDecades(): number[] {
    const [lowest, highest] = this.decades;
    return Array.from({ length: highest - lowest + 1 }, (_, index) => lowest + index);
  }

  gridPaths(): { minor: string; major: string } {
    const { left, top, width, height } = this.frame;
    const upright = (x: number): string => `M${this.fixed(this.x(x))} ${top}v${height}`;
    const level = (y: number): string => `M${left} ${this.fixed(this.y(y))}h${width}`;
    const powers = this.yDecades().map((decade) => 10 ** decade);
    const between = powers
      .slice(0, -1)
      .flatMap((power) => [2, 3, 4, 5, 6, 7, 8, 9].map((digit) => digit * power));
    return {
      minor: between.map(level).join(''),
      major: [...this.xTicks().map(upright), ...powers.map(level)].join(''),
    };
  }

  linePath(points: PlotPoint[]): string {
    return points
      .map(({ x, y }, i) => `${i ? 'L' : 'M'}${this.fixed(this.x(x))} ${this.fixed(this.y(y))}`)
      .join('');
  }

  barsPath(points: PlotPoint[]): string {
    const bar = ({ x, low, high }: PlotPoint): string =>
      low === undefined || high === undefined
        ? ''
        : `M${this.fixed(this.x(x))} ${this.fixed(this.clampedY(low))}V${this.fixed(this.clampedY(high))}`;
    return points.map(bar).join('');
  }

  private fixed(value: number): string {
    return value.toFixed(this.decimals);
  }
}
