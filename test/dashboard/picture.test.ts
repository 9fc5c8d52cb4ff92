import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeBlock } from '../../src/dashboard/page/protocol.js';
import { drawLandscape } from '../../src/dashboard/picture/landscape.js';
import { unpackPiece } from '../../src/dashboard/picture/pieces.js';
import { PictureReceiver } from '../../src/dashboard/picture/receiver.js';
import { PictureSender } from '../../src/dashboard/picture/sender.js';
import { TestFrames } from '../../src/dashboard/picture/test-frames.js';
import { scratchFolder } from '../support/cli.js';
import { connect, startDemo, until } from './support.js';

const [WIDTH, HEIGHT, LOST] = [120, 90, -1];

/** A picture whose pixels all differ once it is shrunk to a quarter: as RGB rows at full size, and as it should arrive. */
const colourAt = (x, y) => (x << 16) | (y << 8) | 200;
const CHART = Uint8Array.from({ length: 3 * 480 * 360 }, (_, at) => {
  const pixel = Math.floor(at / 3);
  return colourAt((pixel % 480) >> 2, Math.floor(pixel / 480) >> 2) >> (16 - 8 * (at % 3));
});
const EXPECTED = Array.from({ length: WIDTH * HEIGHT }, (_, at) =>
  colourAt(at % WIDTH, Math.floor(at / WIDTH)),
);

/** Puts tiles together as the protocol's page describes it. */
class Viewer {
  lanes = [];
  add({ lane, columns, values }) {
    const rows = (this.lanes[lane] ??= new Array(WIDTH * HEIGHT).fill(-2));
    for (let row = 0; row < values.length; row += columns) {
      const [left, top] = [12 * (values[row] % (WIDTH / 12)), 18 * Math.floor(values[row] / (WIDTH / 12))];
      for (let i = 0; i < 216; i++)
        rows[(top + (i % 18)) * WIDTH + left + Math.floor(i / 18)] = values[row + 1 + i];
    }
  }
  isWhole = (lane) => this.lanes[lane]?.every((colour, at) => colour === EXPECTED[at]) ?? false;
  holes = (lane) => this.lanes[lane]?.filter((colour) => colour === LOST).length;
}

function viewerOf(pictures) {
  const viewer = new Viewer();
  for (const block of pictures.since(0).blocks) viewer.add(block);
  return viewer;
}

describe('the picture, from sender to receiver', () => {
  it('has a hole for each lost piece and no wrong pixel, and heals on the next pass', () => {
    const sender = new PictureSender(2e5, { lanes: 1, payloadBytes: 1000, seed: 1 });
    sender.choose(CHART);
    const testFrames = new TestFrames();
    const receiver = new PictureReceiver(2e5, sender.shrink);
    let index = 0;
    const cases = [fc.integer({ min: 1, max: 4 }), fc.integer({ min: 16, max: 2000 }), fc.nat(6)];
    fc.assert(
      fc.property(...cases, (lanes, payloadBytes, firstLost) => {
        sender.follow(lanes, payloadBytes);
        receiver.arrange(['a', 'b', 'c', 'd'].slice(0, lanes));
        let lostPixels = 0;
        const send = (isLost) => {
          const payload = sender.nextPayload();
          const piece = index % 7 === 0 ? undefined : unpackPiece(payload);
          const report = { content: piece ? 'bytes' : 'test', payload, payloadBytes, sampleCount: 1 };
          const outcome = isLost ? { index, failure: 'missed' } : { index, report };
          if (isLost && piece) lostPixels += piece.rgb.length / 3;
          if (!testFrames.includes(outcome)) receiver.add(outcome, index % lanes, 0);
          index++;
        };
        const pass = () => {
          const pieces = (WIDTH * HEIGHT) / Math.floor((payloadBytes - 7) / 3);
          for (let frame = 0; frame < lanes * ((7 / 6) * pieces + 2); frame++) send(false);
          const { isWhole } = viewerOf(receiver.pictures);
          for (let lane = 0; lane < lanes; lane++) expect(isWhole(lane)).toBe(true);
        };
        pass();
        for (let frame = 0; frame < 8 * lanes; frame++) send(index % lanes === 0 && frame >= firstLost);
        const viewer = viewerOf(receiver.pictures);
        expect(viewer.holes(0)).toBe(lostPixels);
        expect(viewer.lanes[0].every((colour, at) => colour === LOST || colour === EXPECTED[at])).toBe(true);
        for (let lane = 1; lane < lanes; lane++) expect(viewer.isWhole(lane)).toBe(true);
        pass();
      }),
      { seed: 1, numRuns: 15 },
    );
  });

  it('draws nothing of a damaged frame, goes dark in silence, and brings a slow viewer up to date in bounded steps', () => {
    const sender = new PictureSender(5e6, { lanes: 1, payloadBytes: 4000, seed: 1 });
    const receiver = new PictureReceiver(5e6, sender.shrink);
    receiver.arrange(['a']);
    const send = (failure) => {
      const report = { content: 'bytes', payload: sender.nextPayload(), payloadBytes: 4000, sampleCount: 1 };
      receiver.add({ failure, report }, 0, 0);
    };
    const catchUp = (pictures) => {
      const steps = [];
      for (let step = pictures.since(0); step.blocks.length > 0; step = pictures.since(step.stamp))
        steps.push(step.blocks[0].values);
      const pixels = steps.flatMap((values) => [...values.filter((_, at) => at % 217 > 0)]);
      return {
        bytes: steps.map(({ byteLength }) => byteLength),
        holes: pixels.filter((c) => c === LOST).length,
      };
    };
    for (let frame = 0; frame < 500; frame++) send();
    send('crc');
    receiver.darkenSilentLanes(0.9);
    const still = receiver.pictures.still();
    receiver.darkenSilentLanes(1.1);
    expect(catchUp(still)).toEqual({ bytes: [347_200, 347_200], holes: 1331 });
    expect(catchUp(receiver.pictures).holes).toBe(480 * 360);
  });

  it('is bright everywhere, so that every hole shows', () => {
    const rows = drawLandscape();
    let darkest = 255;
    for (let at = 0; at < rows.length; at += 3)
      darkest = Math.min(darkest, Math.max(rows[at], rows[at + 1], rows[at + 2]));
    expect(darkest).toBeGreaterThan(150);
  });
});

describe('the picture in the demo', () => {
  async function watch(port, query = '') {
    const viewer = new Viewer();
    let epoch;
    const onMessage = (data, isBinary) => {
      if (isBinary) return data[1] === 5 && viewer.add(decodeBlock(new Uint8Array(data).buffer));
      const { picture } = JSON.parse(data);
      if (picture && picture.epoch !== epoch) [epoch, viewer.lanes] = [picture.epoch, []];
    };
    return Object.assign(viewer, await connect(port, { query: `?picture=1${query}`, onMessage }));
  }

  it('takes a picture from the owner alone, and delivers it through changes, to latecomers and from a recording', async () => {
    // A name for loopback that the server does not know as such stands in for a wider address.
    const demo = await startDemo('--rate 500k --code siso,alamouti --channel awgn --snr 35 --host 127.1');
    const { port, token } = demo;
    const put = async (query, body, method = 'PUT') =>
      (await fetch(`http://127.0.0.1:${port}/picture${query}`, { method, body })).status;
    const [owner, released] = [await watch(port, `&token=${token}`), await connect(port)];
    expect(owner.hello.picture).toEqual({ width: 480, height: 360 });
    expect([await put('', CHART), await put('', undefined, 'DELETE')]).toEqual([403, 403]);
    expect(await put(`?token=${token}`, CHART.subarray(3))).toBe(400);
    expect(await put(`?token=${token}`, CHART)).toBe(204);
    await until(() => owner.isWhole(0) && owner.isWhole(1));

    await owner.set({ mutedAntennas: [1] });
    await until(() => owner.holes(0) === WIDTH * HEIGHT && owner.isWhole(1));
    expect((await owner.set({ payloadBytes: 3 })).type).toBe('error');
    await owner.set({
      mutedAntennas: [],
      codes: ['lei', 'siso', 'alamouti'],
      mod: '64qam',
      payloadBytes: 700,
    });
    await until(() => [0, 1, 2].every(owner.isWhole));

    await owner.set({ frozen: true });
    await owner.set({ transmit: false });
    const late = await watch(port);
    await until(() => [0, 1, 2].every(late.isWhole));
    expect(released.blocks.some(({ kind }) => kind === 5)).toBe(false);

    const cwd = scratchFolder();
    const capture = await fetch(`http://127.0.0.1:${port}/capture?token=${token}`, { method: 'POST' });
    writeFileSync(join(cwd, 'x.sigmf'), Buffer.from(await capture.arrayBuffer()));
    await demo.stop();
    const listener = await watch((await startDemo('--in x.sigmf', { cwd })).port);
    await until(() => [0, 1, 2, 3].some(listener.isWhole));
    expect(listener.hello.picture).toBeUndefined();
  });

  it('leaves the bit error rates right when every frame is damaged', async () => {
    const demo = await startDemo(
      '--rate 500k --code siso --mod qpsk --fec none --payload 300 --channel awgn --snr 7',
    );
    const { lanes, picture } = await (await connect(demo.port)).status(({ lanes }) => lanes[0].frames > 150);
    expect([picture.width, lanes[0].frameErrorRate]).toEqual([WIDTH, 1]);
    // Q(√SNR) is 0.0126, and 0.023 at 1 dB less.
    for (const { berBeforeFec, berAfterFec } of [lanes[0], (await demo.stop()).json()]) {
      expect(berBeforeFec).toBeGreaterThan(0.011);
      expect(berBeforeFec).toBeLessThan(0.023);
      expect(berAfterFec).toBeGreaterThan(0.011);
    }
  });
});
