import { Ceiling, Chart, frequencyUnit } from './chart.js';
import { byId } from '../dom.js';
import { type Hello, UPDATES_PER_SECOND } from '../protocol.js';
import type { Theme } from '../theme.js';
import type uPlot from '../uplot.js';

const RANGE_DB = 50;
const WATERFALL_SECONDS = 5;
const WATERFALL_ROWS = WATERFALL_SECONDS * UPDATES_PER_SECOND;

/** The spectrum, with the waterfall under it on the same frequency axis. */
export class SpectrumPlot {
  private readonly chart = new Chart(byId('spectrum'));
  private readonly ceiling = new Ceiling();
  /** Newest first. */
  private readonly rows: Float32Array[] = [];
  private layer?: OffscreenCanvas;
  private shown?: { theme: Theme; floorDb: number };

  add(spectrumDb: Float32Array): void {
    this.rows.unshift(spectrumDb);
    this.rows.splice(WATERFALL_ROWS);
  }

  draw(theme: Theme, { source }: Hello): void {
    const newest = [...(this.rows[0] ?? [])];
    const topDb = this.ceiling.over(Math.max(...newest));
    const floorDb = topDb - RANGE_DB;
    const unit = frequencyUnit(source.sampleRateHz);
    const span = source.sampleRateHz / unit.hertz;
    this.shown = { theme, floorDb };
    this.chart.draw(
      theme,
      {
        labels: [`Offset (${unit.name})`, 'Power (dBFS per bin)'],
        lines: [{ colour: theme.accent, width: theme.remPx / 11 }],
        lowestTick: () => (this.shown?.floorDb ?? 0) + 1,
        overlay: (plot) => this.drawWaterfall(plot),
      },
      [
        newest.map((_, bin) => span * (bin / newest.length - 0.5)),
        newest.map((powerDb) => Math.max(floorDb, powerDb)),
      ],
      [-span / 2, span / 2],
      [floorDb - 0.9 * RANGE_DB, topDb],
    );
  }

  private drawWaterfall(plot: uPlot): void {
    if (!this.shown || this.rows.length === 0) return;
    const { theme, floorDb } = this.shown;
    const bins = this.rows[0].length;
    const image = new ImageData(bins, WATERFALL_ROWS);
    const [pixels, colours] = [image.data, theme.waterfallColours].map(
      (bytes) => new Uint32Array(bytes.buffer),
    );
    pixels.fill(colours[0]);
    this.rows.forEach((row, age) => {
      for (let bin = 0; bin < bins; bin++)
        pixels[age * bins + bin] =
          colours[Math.max(0, Math.min(255, ((255 * (row[bin] - floorDb)) / RANGE_DB) | 0))];
    });
    this.layer ??= new OffscreenCanvas(bins, WATERFALL_ROWS);
    this.layer.getContext('2d')?.putImageData(image, 0, 0);
    const { ctx: context, bbox } = plot;
    const [top, bottom] = [plot.valToPos(floorDb, 'y', true) + 2, bbox.top + bbox.height];
    context.save();
    context.drawImage(this.layer, bbox.left, top, bbox.width, bottom - top);
    context.font = theme.fontOf(0.82 * devicePixelRatio);
    context.fillStyle = theme.quiet;
    context.textAlign = 'right';
    context.textBaseline = 'top';
    context.fillText('now', bbox.left - 5, top);
    context.textBaseline = 'bottom';
    context.fillText(`−${WATERFALL_SECONDS} s`, bbox.left - 5, bottom);
    context.restore();
  }
}
