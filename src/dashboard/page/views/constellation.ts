import type { Theme } from '../theme.js';

const CELLS = 280;
/** The axes run to ± this, with a constellation of unit mean energy. */
const EXTENT = 1.5;
const KEPT_PER_UPDATE = 0.72;

/** A density plot of symbols in which older ones fade. */
export class ConstellationPlot {
  private readonly density = new Float32Array(CELLS * CELLS);
  private readonly image = new ImageData(CELLS, CELLS);
  private readonly layer = new OffscreenCanvas(CELLS, CELLS);

  constructor(private readonly canvas: HTMLCanvasElement) {}

  clear(): void {
    this.density.fill(0);
  }

  /** One update's symbols: I, Q, I, Q, … Each is shared among its four nearest cells. */
  add(symbols: Float32Array): void {
    const { density } = this;
    for (let cell = 0; cell < density.length; cell++)
      density[cell] = density[cell] > 0.01 ? KEPT_PER_UPDATE * density[cell] : 0;
    for (let i = 0; i < symbols.length; i += 2) {
      const x = ((EXTENT + symbols[i]) * CELLS) / (2 * EXTENT) - 0.5;
      const y = ((EXTENT - symbols[i + 1]) * CELLS) / (2 * EXTENT) - 0.5;
      if (!(x >= 0 && y >= 0 && x < CELLS - 1 && y < CELLS - 1)) continue;
      const [cell, right, down] = [Math.floor(y) * CELLS + Math.floor(x), x % 1, y % 1];
      density[cell] += (1 - right) * (1 - down);
      density[cell + 1] += right * (1 - down);
      density[cell + CELLS] += (1 - right) * down;
      density[cell + CELLS + 1] += right * down;
    }
  }

  draw(theme: Theme, points: (readonly [number, number])[], notice: string): void {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const [pixelWidth, pixelHeight] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== pixelWidth || canvas.height !== pixelHeight)
      [canvas.width, canvas.height] = [pixelWidth, pixelHeight];
    const context = canvas.getContext('2d') as CanvasRenderingContext2D;
    const margin = 2.5 * theme.remPx;
    const side = Math.floor(Math.min(width, height) - margin - 2);
    const left = Math.floor((width + margin - side) / 2);
    const top = Math.floor((height - margin - side) / 2) + 1;
    // Where the axes are, for tests and for tools that read the picture.
    canvas.dataset.axes = [left, top, side, EXTENT].join();
    context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(left + side / 2, top + side / 2);
    const unit = side / (2 * EXTENT);
    this.drawAxes(context, theme, side, unit);
    context.drawImage(this.paintDensity(theme), -side / 2, -side / 2, side, side);

    // Crosshairs with an open centre, so that they never hide a tight cloud.
    const arm = Math.min(0.11, 0.42 / Math.sqrt(points.length)) * unit;
    context.beginPath();
    for (const [i, q] of points) {
      for (const [right, down] of [
        [1, 0],
        [0, 1],
        [-1, 0],
        [0, -1],
      ]) {
        context.moveTo(i * unit + 0.45 * arm * right, -q * unit + 0.45 * arm * down);
        context.lineTo(i * unit + arm * right, -q * unit + arm * down);
      }
    }
    context.strokeStyle = theme.alarm;
    context.lineWidth = points.length > 16 ? 1 : 1.6;
    context.stroke();
    context.font = `600 ${theme.fontOf(1.2)}`;
    context.fillStyle = theme.alarm;
    context.fillText(notice, 0, -0.44 * side, side);
  }

  private drawAxes(context: CanvasRenderingContext2D, theme: Theme, side: number, unit: number): void {
    const { remPx } = theme;
    context.font = theme.fontOf(0.82);
    context.textAlign = 'center';
    context.textBaseline = 'middle';
    context.fillStyle = theme.quiet;
    context.strokeStyle = theme.grid;
    context.strokeRect(-side / 2, -side / 2, side, side);
    for (const [tick, label] of [
      [-1, '−1'],
      [0, '0'],
      [1, '1'],
    ] as const) {
      context.strokeRect(tick * unit, -side / 2, 0, side);
      context.strokeRect(-side / 2, tick * unit, side, 0);
      context.fillText(label, tick * unit, side / 2 + 0.7 * remPx);
      context.fillText(label, -side / 2 - 0.75 * remPx, -tick * unit);
    }
    context.fillText('In-phase (RMS = 1)', 0, side / 2 + 1.85 * remPx, side);
    context.rotate(-Math.PI / 2);
    context.fillText('Quadrature', 0, -side / 2 - 1.9 * remPx);
    context.rotate(Math.PI / 2);
  }

  /** On a square-root scale, so that single stray symbols show beside the dense cores. */
  private paintDensity(theme: Theme): OffscreenCanvas {
    const { density } = this;
    let peak = 2;
    for (let cell = 0; cell < density.length; cell++) if (density[cell] > peak) peak = density[cell];
    const [pixels, colours] = [this.image.data, theme.densityColours].map(
      (bytes) => new Uint32Array(bytes.buffer),
    );
    const scale = 1 / Math.min(12, 0.8 * peak);
    for (let cell = 0; cell < density.length; cell++) {
      pixels[cell] =
        density[cell] > 0 ? colours[Math.min(255, (255 * Math.sqrt(scale * density[cell])) | 0)] : 0;
    }
    this.layer.getContext('2d')?.putImageData(this.image, 0, 0);
    return this.layer;
  }
}
