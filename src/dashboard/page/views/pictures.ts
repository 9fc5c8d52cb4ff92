import {
  type Block,
  PIXEL_LOST,
  PIXEL_NOT_YET,
  placeOfPixel,
  type Status,
  TILE_PIXELS,
} from '../protocol.js';

/** A hole is black and hatched, so that it shows in a dark picture too. */
const HOLE_COLOUR = 0x000000;
const HATCH_COLOUR = 0xc83c00;
const HATCH_PERIOD_PIXELS = 9;

/** Each lane's picture, as the server says that it was received. */
export class Pictures {
  private size?: Status['picture'];
  private images: (ImageData | undefined)[] = [];

  /** Comes before the update's tiles. Without a size, all is forgotten. */
  follow(size: Status['picture']): void {
    if (size?.epoch !== this.size?.epoch) this.images = [];
    this.size = size;
  }

  addTiles({ lane, columns, values }: Block): void {
    if (!this.size) return;
    const { width, height } = this.size;
    const { data } = (this.images[lane] ??= new ImageData(width, height));
    for (let row = 0; row < values.length; row += columns) {
      for (let pixel = 0; pixel < TILE_PIXELS; pixel++) {
        const place = placeOfPixel(values[row] * TILE_PIXELS + pixel, width);
        const value = values[row + 1 + pixel];
        const isHatch = ((place % width) + Math.floor(place / width)) % HATCH_PERIOD_PIXELS === 0;
        const colour = value !== PIXEL_LOST ? value : isHatch ? HATCH_COLOUR : HOLE_COLOUR;
        data[4 * place] = colour >> 16;
        data[4 * place + 1] = (colour >> 8) & 255;
        data[4 * place + 2] = colour & 255;
        data[4 * place + 3] = value === PIXEL_NOT_YET ? 0 : 255;
      }
    }
  }

  draw(lane: number, canvas: HTMLCanvasElement): void {
    if (!this.size) return;
    const { width, height } = this.size;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const [context, image] = [canvas.getContext('2d'), this.images.at(lane)];
    if (image) context?.putImageData(image, 0, 0);
    else context?.clearRect(0, 0, width, height);
  }
}
