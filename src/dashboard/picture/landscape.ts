import { PICTURE_HEIGHT, PICTURE_WIDTH } from '../page/protocol.js';
import { BYTES_PER_PIXEL, PICTURE_BYTES } from './pieces.js';

/** A box that holds the shape, and the distance from its edge in pixels, negative inside. */
interface Shape {
  box: [left: number, top: number, right: number, bottom: number];
  distance(x: number, y: number): number;
}

const length = (x: number, y: number): number => Math.sqrt(x * x + y * y);

function ellipse(centreX: number, centreY: number, halfWidth: number, halfHeight = halfWidth): Shape {
  return {
    box: [centreX - halfWidth, centreY - halfHeight, centreX + halfWidth, centreY + halfHeight],
    distance: (x, y) => length(x - centreX, ((y - centreY) * halfWidth) / halfHeight) - halfWidth,
  };
}

/** With round ends. */
function line(fromX: number, fromY: number, toX: number, toY: number, radius: number): Shape {
  const [alongX, alongY] = [toX - fromX, toY - fromY];
  const [left, right] = [Math.min(fromX, toX) - radius, Math.max(fromX, toX) + radius];
  return {
    box: [left, Math.min(fromY, toY) - radius, right, Math.max(fromY, toY) + radius],
    distance(x, y) {
      const projection = ((x - fromX) * alongX + (y - fromY) * alongY) / (alongX ** 2 + alongY ** 2);
      const share = Math.min(1, Math.max(0, projection));
      return length(x - fromX - share * alongX, y - fromY - share * alongY) - radius;
    },
  };
}

/** All that lies below a sine wave. */
function hills(level: number, height: number, wavelength: number, phase: number): Shape {
  return {
    box: [0, level - height, PICTURE_WIDTH, PICTURE_HEIGHT],
    distance: (x, y) => level + height * Math.sin((2 * Math.PI * x) / wavelength + phase) - y,
  };
}

/** The upper half of a ring. */
function arch(centreX: number, centreY: number, radius: number, halfWidth: number): Shape {
  const outer = radius + halfWidth;
  return {
    box: [centreX - outer, centreY - outer, centreX + outer, centreY],
    distance: (x, y) => Math.abs(length(x - centreX, y - centreY) - radius) - halfWidth,
  };
}

function paint(rows: Uint8Array, colour: number, shape: Shape): void {
  const [left, top, right, bottom] = shape.box.map(Math.round);
  for (let y = Math.max(0, top - 1); y <= Math.min(PICTURE_HEIGHT - 1, bottom); y++) {
    for (let x = Math.max(0, left - 1); x <= Math.min(PICTURE_WIDTH - 1, right); x++) {
      const cover = Math.min(1, 0.5 - shape.distance(x + 0.5, y + 0.5));
      if (cover <= 0) continue;
      for (let part = 0, at = BYTES_PER_PIXEL * (y * PICTURE_WIDTH + x); part < BYTES_PER_PIXEL; part++, at++)
        rows[at] += cover * (((colour >> (16 - 8 * part)) & 255) - rows[at]);
    }
  }
}

/** A balloon and a rainbow over hills, as RGB rows. Nothing in it is dark, so that every hole shows. */
export function drawLandscape(): Uint8Array {
  const rows = Buffer.alloc(PICTURE_BYTES);
  const rowBytes = BYTES_PER_PIXEL * PICTURE_WIDTH;
  for (let y = 0; y < PICTURE_HEIGHT; y++)
    rows.fill(Uint8Array.of(90 + 0.42 * y, 190 + 0.18 * y, 255), y * rowBytes, (y + 1) * rowBytes);
  const draw = (colour: number, ...shapes: Shape[]): void =>
    shapes.forEach((shape) => paint(rows, colour, shape));

  for (let ray = 0; ray < 12; ray++) {
    const [right, down] = [Math.cos((ray * Math.PI) / 6), Math.sin((ray * Math.PI) / 6)];
    draw(0xffe14d, line(410 + 44 * right, 66 + 44 * down, 410 + 57 * right, 66 + 57 * down, 3.5));
  }
  draw(0xffd92e, ellipse(410, 66, 35));
  [0xff5a5a, 0xffa033, 0xffe94d, 0x62d96b, 0x3f9cff, 0xa678f0].forEach((colour, band) =>
    draw(colour, arch(318, 305, 168 - 11 * band, 6)),
  );
  for (const [x, y] of [
    [268, 62],
    [46, 222],
    [432, 204],
  ])
    draw(0xffffff, line(x - 32, y, x + 32, y, 13), ellipse(x - 11, y - 14, 19), ellipse(x + 15, y - 10, 15));
  draw(0xa5e65c, hills(284, 14, 400, 0.6));
  draw(0x5fcc55, hills(318, 13, 520, 3.4));
  for (let flower = 0; flower < 11; flower++) {
    const [x, y] = [24 + 43 * flower, 342 + 5 * Math.sin(2.4 * flower)];
    draw(flower % 2 ? 0xffffff : 0xff9ecb, line(x - 5, y, x + 5, y, 3.5), line(x, y - 5, x, y + 5, 3.5));
    draw(0xffd92e, ellipse(x, y, 3));
  }

  draw(0xa9713d, line(100, 170, 114, 216, 1.3), line(152, 170, 138, 216, 1.3));
  draw(0xd9953f, line(116, 220, 136, 220, 7), line(118, 229, 134, 229, 7));
  draw(0xff4545, line(74, 146, 112, 188, 5), line(178, 146, 140, 188, 5), line(112, 188, 140, 188, 5));
  draw(0xff4545, ellipse(126, 150, 42, 40), ellipse(126, 100, 76));
  draw(0xfff6d6, ellipse(126, 106, 54, 82));
  draw(0xff4545, ellipse(126, 107, 34, 83));
  draw(0xffd92e, ellipse(126, 107, 12, 83));
  return rows;
}
