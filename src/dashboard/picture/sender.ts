import { SEQUENCE_MODULUS } from '../../waveforms/frame-report.js';
import { TestData } from '../../waveforms/test-data.js';
import { PICTURE_WIDTH, placeOfPixel } from '../page/protocol.js';
import { drawLandscape } from './landscape.js';
import { BYTES_PER_PIXEL, packPiece, pixelsInPayload, pixelsOfPicture } from './pieces.js';
import { TEST_FRAME_PERIOD } from './test-frames.js';

/** A few batches wait at the transmitter: enough to outlast a busy main thread, and little enough that a change shows soon. */
const BATCH_SECONDS = 0.05;
/** More than a session holds. */
const MOST_WAITING_BATCHES = 8;
/** To size a batch, a frame is taken to last this long and a sample more for each bit. */
const FRAME_OVERHEAD_SAMPLES = 600;

/** Keeps a pass to a few seconds on a slow link. */
function shrinkAt(linkRateHz: number): number {
  return linkRateHz >= 2.5e6 ? 1 : linkRateHz >= 0.6e6 ? 2 : 4;
}

/** From rows at full size to the order of sending. Each pixel is the mean of those that it stands for. */
function arrange(rows: Uint8Array, shrink: number): Uint8Array {
  const arranged = new Uint8Array(BYTES_PER_PIXEL * pixelsOfPicture(shrink));
  const width = PICTURE_WIDTH / shrink;
  for (let pixel = 0; pixel < pixelsOfPicture(shrink); pixel++) {
    const place = placeOfPixel(pixel, width);
    const corner = shrink * (Math.floor(place / width) * PICTURE_WIDTH + (place % width));
    for (let colour = 0; colour < BYTES_PER_PIXEL; colour++) {
      let sum = 0;
      for (let down = 0; down < shrink; down++)
        for (let right = 0; right < shrink; right++)
          sum += rows[BYTES_PER_PIXEL * (corner + down * PICTURE_WIDTH + right) + colour];
      arranged[BYTES_PER_PIXEL * pixel + colour] = Math.round(sum / shrink ** 2);
    }
  }
  return arranged;
}

/** The payloads by which every lane sends the whole picture, again and again. */
export class PictureSender {
  readonly shrink: number;
  private readonly landscape: Uint8Array;
  private readonly testData: TestData;
  private picture: Uint8Array;
  /** For each lane. */
  private nextPixels = [0];
  private payloadBytes: number;
  private index = 0;
  /** The payload size of each of the latest batches. */
  private readonly batchBytes: number[] = [];

  constructor(
    private readonly linkRateHz: number,
    { lanes, payloadBytes, seed }: { lanes: number; payloadBytes: number; seed: number },
  ) {
    this.shrink = shrinkAt(linkRateHz);
    this.picture = this.landscape = arrange(drawLandscape(), this.shrink);
    this.testData = new TestData(seed);
    this.payloadBytes = payloadBytes;
    this.follow(lanes, payloadBytes);
  }

  /** The largest payload that may not have been sent yet. */
  get mostWaitingBytes(): number {
    return Math.max(0, ...this.batchBytes);
  }

  /** RGB rows at full size; without them, our own picture. */
  choose(rows?: Uint8Array): void {
    this.picture = rows ? arrange(rows, this.shrink) : this.landscape;
  }

  follow(lanes: number, payloadBytes: number): void {
    this.payloadBytes = payloadBytes;
    if (lanes !== this.nextPixels.length) this.nextPixels = new Array<number>(lanes).fill(this.nextPixels[0]);
  }

  /** From frame 0, in the order of sending. */
  nextPayload(): Uint8Array {
    const { shrink, payloadBytes, nextPixels } = this;
    const index = this.index++;
    if (index % TEST_FRAME_PERIOD === 0) return this.testData.payload(index % SEQUENCE_MODULUS, payloadBytes);
    const lane = index % nextPixels.length;
    const firstPixel = nextPixels[lane];
    nextPixels[lane] = (firstPixel + pixelsInPayload(payloadBytes)) % pixelsOfPicture(shrink);
    return packPiece(this.picture, { shrink, firstPixel }, payloadBytes);
  }

  async *batches(): AsyncGenerator<Uint8Array[]> {
    for (;;) {
      const frameSamples = FRAME_OVERHEAD_SAMPLES + 8 * this.payloadBytes;
      const length = Math.ceil((BATCH_SECONDS * this.linkRateHz) / frameSamples);
      this.batchBytes.unshift(this.payloadBytes);
      this.batchBytes.splice(MOST_WAITING_BATCHES);
      yield await Promise.resolve(Array.from({ length }, () => this.nextPayload()));
    }
  }
}
