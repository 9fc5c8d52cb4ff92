import type { FrameOutcome } from '../../link/pipeline/accounting/ledger.js';
import {
  type Block,
  BLOCK_KINDS,
  PICTURE_HEIGHT,
  PICTURE_WIDTH,
  PIXEL_LOST,
  PIXEL_NOT_YET,
  type Status,
  TILE_PIXELS,
} from '../page/protocol.js';
import { BYTES_PER_PIXEL, type Piece, pixelsInPayload, pixelsOfPicture, unpackPiece } from './pieces.js';

/** About 350 kB. A client that is further behind catches up over several updates. */
const MOST_TILES_PER_UPDATE = 400;
/** Lost frames are known only once a later one is heard, so a lane that is silent for this long goes dark. */
const SILENCE_SECONDS = 1;
/** The same in frames, for a link whose lanes take longer than that to come round. */
const SILENCE_FRAMES = 12;

/** One lane's picture. A tile's stamp says when it last changed, by a count that all lanes share. */
interface Canvas {
  pixels: Float32Array;
  stamps: Float64Array;
  /** Where the lane's next piece is due, and the size of its last. */
  nextPixel: number;
  piecePixels: number;
  /** Infinite while there is nothing to darken. */
  darkAtSeconds: number;
}

/** The lanes' pictures at one moment. */
export class Pictures {
  constructor(private readonly canvases: Pick<Canvas, 'pixels' | 'stamps'>[]) {}

  /** A copy that later frames leave alone. */
  still(): Pictures {
    return new Pictures(this.canvases.map(({ pixels, stamps }) => structuredClone({ pixels, stamps })));
  }

  /** The tiles changed after `seenStamp`, oldest first. So all that is kept for a client, however slow, is one number. */
  since(seenStamp: number): { blocks: Block[]; stamp: number } {
    const changed: { lane: number; tile: number; stamp: number }[] = [];
    this.canvases.forEach(({ stamps }, lane) =>
      stamps.forEach((stamp, tile) => stamp > seenStamp && changed.push({ lane, tile, stamp })),
    );
    const due = changed.sort((a, b) => a.stamp - b.stamp).slice(0, MOST_TILES_PER_UPDATE);
    const columns = 1 + TILE_PIXELS;
    const blocks = this.canvases.map(({ pixels }, lane): Block => {
      const own = due.filter((one) => one.lane === lane);
      const values = new Float32Array(own.length * columns);
      own.forEach(({ tile }, row) => {
        values[row * columns] = tile;
        values.set(pixels.subarray(tile * TILE_PIXELS, (tile + 1) * TILE_PIXELS), row * columns + 1);
      });
      return { kind: BLOCK_KINDS.picture, lane, columns, values };
    });
    return {
      blocks: blocks.filter(({ values }) => values.length > 0),
      stamp: due.at(-1)?.stamp ?? seenStamp,
    };
  }
}

/** Builds each lane's picture from the receiver's outcomes alone. */
export class PictureReceiver {
  private names: string[] = [];
  private canvases: Canvas[] = [];
  private stamp = 0;
  private epoch = 0;

  /** Without `shrink` there is no picture until a piece of one is heard. */
  constructor(
    private readonly sampleRateHz: number,
    private shrink?: number,
  ) {}

  get status(): Status['picture'] {
    const { shrink, epoch } = this;
    return shrink ? { width: PICTURE_WIDTH / shrink, height: PICTURE_HEIGHT / shrink, epoch } : undefined;
  }

  get pictures(): Pictures {
    return new Pictures(this.canvases);
  }

  /** A lane keeps its picture as long as it keeps its name, wherever it moves. */
  arrange(names: string[]): void {
    if (names.join() === this.names.join()) return;
    const kept = names.map((name) => this.canvases[this.names.indexOf(name)] as Canvas | undefined);
    this.names = names;
    this.startEpoch(kept);
  }

  /** Takes each frame of a lane that is not test data. */
  add({ failure, report }: FrameOutcome, lane: number, nowSeconds: number): void {
    const piece = !failure && report?.content === 'bytes' && report.payload && unpackPiece(report.payload);
    if (piece && piece.shrink !== this.shrink) {
      this.shrink = piece.shrink;
      this.startEpoch([]);
    }
    const canvas = this.canvases.at(lane);
    if (!canvas) return;
    if (piece) {
      this.drawPiece(canvas, piece);
      const frameSeconds = report.sampleCount / this.sampleRateHz;
      canvas.darkAtSeconds = nowSeconds + Math.max(SILENCE_SECONDS, SILENCE_FRAMES * frameSeconds);
    } else if (failure) {
      if (report?.payloadBytes) canvas.piecePixels = pixelsInPayload(report.payloadBytes);
      this.draw(canvas, canvas.piecePixels, () => PIXEL_LOST);
      // These holes say more than darkness would, for as long as they keep coming.
      if (canvas.piecePixels > 0)
        canvas.darkAtSeconds = Math.max(canvas.darkAtSeconds, nowSeconds + SILENCE_SECONDS);
    }
  }

  darkenSilentLanes(nowSeconds: number): void {
    for (const canvas of this.canvases.filter(({ darkAtSeconds }) => nowSeconds > darkAtSeconds)) {
      this.draw(canvas, canvas.pixels.length, () => PIXEL_LOST);
      canvas.darkAtSeconds = Infinity;
    }
  }

  private drawPiece(canvas: Canvas, { firstPixel, rgb }: Piece): void {
    canvas.nextPixel = firstPixel;
    canvas.piecePixels = rgb.length / BYTES_PER_PIXEL;
    this.draw(canvas, canvas.piecePixels, (pixel) => {
      const at = BYTES_PER_PIXEL * pixel;
      return (rgb[at] << 16) | (rgb[at + 1] << 8) | rgb[at + 2];
    });
  }

  private draw(canvas: Canvas, count: number, colourOf: (pixel: number) => number): void {
    const { pixels, stamps } = canvas;
    let at = canvas.nextPixel;
    for (let pixel = 0; pixel < count; pixel++) {
      if (pixel === 0 || at % TILE_PIXELS === 0) stamps[Math.floor(at / TILE_PIXELS)] = ++this.stamp;
      pixels[at] = colourOf(pixel);
      if (++at === pixels.length) at = 0;
    }
    canvas.nextPixel = at;
  }

  /** Clients clear their pictures, so the kept ones are sent anew. */
  private startEpoch(kept: (Canvas | undefined)[]): void {
    if (!this.shrink) return;
    const count = pixelsOfPicture(this.shrink);
    this.epoch++;
    this.canvases = this.names.map(
      (_, lane) =>
        kept.at(lane) ?? {
          pixels: new Float32Array(count).fill(PIXEL_NOT_YET),
          stamps: new Float64Array(count / TILE_PIXELS),
          nextPixel: 0,
          piecePixels: 0,
          darkAtSeconds: Infinity,
        },
    );
    for (const { stamps } of this.canvases) stamps.set(stamps.map((stamp) => stamp && ++this.stamp));
  }
}
