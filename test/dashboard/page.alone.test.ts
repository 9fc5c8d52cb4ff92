/** @module-tag slow */
/* global document, DataTransfer, DragEvent */
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { browserPath, launchBrowser } from '../../scripts/lib/browser.mjs';
import { describeIf } from '../support/requirements.js';
import { connect, startDemo, until } from './support.js';

const STEADY = '--rate 1M --payload 500 --code siso,abbasi --mod qpsk --channel awgn --snr 26';

describeIf(browserPath, 'sudo apt-get install chromium', 'the page in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function open(url, options = {}) {
    const page = await browser.newPage({ viewport: { width: 1366, height: 768 }, ...options });
    onTestFinished(() => page.close());
    const problems = [];
    page.on(
      'console',
      (message) => ['error', 'warning'].includes(message.type()) && problems.push(message.text()),
    );
    page.on('pageerror', (error) => problems.push(error.message));
    page.on(
      'request',
      (request) => request.url().includes(new URL(url).host) || problems.push(request.url()),
    );
    await page.goto(url);
    const figure = async (code, field) =>
      parseFloat(await page.textContent(`[data-code=${code}] [data-field=${field}]`));
    const state = (pattern) => until(async () => pattern.test(await page.textContent('#state')));
    await until(async () => (await figure('abbasi', 'evm')) > 0);
    return { page, problems, figure, state };
  }

  /** The share of blue pixels near each point. Only the density is blue. */
  const blueNear = (page, points) =>
    page.evaluate((points) => {
      const original = document.querySelector('[data-code=abbasi] canvas');
      // A lane that has just changed is first drawn on the next screen refresh.
      if (!original.dataset.axes) return points.map(() => NaN);
      const [left, top, side, extent] = original.dataset.axes.split(',').map(Number);
      const context = new OffscreenCanvas(original.width, original.height).getContext('2d', {
        willReadFrequently: true,
      });
      context.drawImage(original, 0, 0);
      return points.map(([i, q]) => {
        const { data } = context.getImageData(
          left + (side * (extent + i)) / (2 * extent) - 7,
          top + (side * (extent - q)) / (2 * extent) - 7,
          15,
          15,
        );
        return (
          data.filter((red, at) => at % 4 === 0 && data[at + 3] > 100 && data[at + 2] > red + 40).length / 225
        );
      });
    }, points);

  it('draws points where the constellation says, and follows a change of it', async () => {
    const { page, problems } = await open((await startDemo(`${STEADY} --no-picture`)).url);
    expect(await page.locator('.picture:visible').count()).toBe(0);
    const square = (levels) => levels.flatMap((i) => levels.map((q) => [i, q]));
    const [qpsk, qam] = [
      square([-Math.SQRT1_2, Math.SQRT1_2]),
      square([-3, -1, 1, 3].map((level) => level / Math.sqrt(10))),
    ];
    const shows = async (here, notHere) =>
      Math.min(...(await blueNear(page, here))) > 0.2 && Math.max(...(await blueNear(page, notHere))) < 0.05;
    await until(() => shows(qpsk, [...qam, [0, 0]]));
    await page.getByRole('combobox', { name: 'Constellation' }).selectOption('16qam');
    await until(() => shows(qam, square([-0.632, 0, 0.632])));
    expect(problems).toEqual([]);
  });

  it('shows more EVM when the SNR is lowered by keyboard', async () => {
    const { page, problems, figure } = await open((await startDemo(STEADY)).url);
    expect(await figure('siso', 'evm')).toBeLessThan(6);
    await page.getByRole('slider', { name: 'SNR' }).focus();
    for (let press = 0; press < 24; press++) await page.keyboard.press('ArrowLeft');
    // 14 dB is an EVM of 20 %.
    await until(async () => Math.abs((await figure('siso', 'evm')) - 20) < 1);
    expect(await figure('siso', 'mer')).toBeCloseTo(14, 0);
    expect(problems).toEqual([]);
  });

  it('adds an interferer, sets its level, and takes it away', async () => {
    const demo = await startDemo(STEADY);
    const [{ page, problems }, client] = [await open(demo.url), await connect(demo.port)];
    const interferersAre = (list) =>
      client.status(({ settings }) => isDeepStrictEqual(settings.interferers, list));
    const level = page.getByRole('slider', { name: 'Interferer level' });
    expect(await level.isDisabled()).toBe(true);
    expect(await page.textContent('#tile-interference')).toMatch(/none found/);
    await page.getByRole('combobox', { name: 'Interferer' }).selectOption('tone');
    await level.fill('-10');
    await interferersAre([{ kind: 'tone', levelDb: -10 }]);
    await until(() => {
      const { values } = client.blocks.findLast(({ kind }) => kind === 4) ?? { values: [] };
      // 0.15 of the occupied band above the centre, and clear of the signal.
      return values[128 + 31] > values[128 - 31] + 8;
    });
    expect(await client.set({ interferers: [{ kind: 'tone', frequencyHz: 1e9 }] })).toMatchObject({
      type: 'error',
    });
    await page.getByRole('combobox', { name: 'Interferer' }).selectOption('');
    await interferersAre([]);
    expect(problems).toEqual([]);
  });

  it('stops siso and not abbasi when antenna 1 is muted', async () => {
    const { page, problems, figure } = await open((await startDemo(STEADY)).url);
    await page.getByLabel('Mute antenna 1').check();
    await until(async () => (await figure('siso', 'lost')) > 90);
    expect(await figure('abbasi', 'lost')).toBe(0);
    expect(problems).toEqual([]);
  });

  it('shows the picture as it arrives, with holes, and takes another only from the owner', async () => {
    const demo = await startDemo(`${STEADY} --rate 400k --mod 64qam --fec 3/4 --snr 40 --host 127.1`);
    const { page, problems } = await open(demo.url);
    /** The share of a lane's pixels that have this colour. */
    const share = (code, colour) =>
      page.evaluate(
        ([code, colour]) => {
          const canvas = document.querySelector(`[data-code=${code}] .picture canvas`);
          const context = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
          context.drawImage(canvas, 0, 0);
          const pixels = new Uint32Array(context.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
          const [wanted] = new Uint32Array(Uint8Array.of(...colour, 255).buffer);
          return pixels.filter((pixel) => pixel === wanted).length / pixels.length;
        },
        [code, colour],
      );
    const says = (pattern) => until(async () => pattern.test(await page.textContent('#message')));
    const drop = (name, text) =>
      page.evaluate(
        ([name, text]) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([text], name, { type: 'image/svg+xml' }));
          document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
        },
        [name, text],
      );
    const square =
      '<svg xmlns="http://www.w3.org/2000/svg" width="900" height="900"><rect width="900" height="900" fill="#0c8"/></svg>';
    expect(await page.textContent('#introduction')).toMatch(/picture.*one antenna or from two.*lost/);
    await drop('notes.svg', 'words');
    await says(/notes.svg is no picture/);
    const file = { name: 'square.svg', mimeType: 'image/svg+xml', buffer: Buffer.from(square) };
    await page.setInputFiles('input[type=file]', file);
    // A square covers three quarters of the picture.
    await until(async () => (await share('siso', [0, 204, 136])) === 0.75);
    await page.getByLabel('Mute antenna 1').check();
    await until(async () => (await share('siso', [0, 0, 0])) > 0.85);
    expect(await share('abbasi', [0, 204, 136])).toBe(0.75);

    await page.goto(demo.url.replace(/#.*/, '?watching'));
    await until(
      async () => (await page.locator('.picture').count()) && (await share('abbasi', [0, 204, 136])) === 0.75,
    );
    expect(await page.getByRole('button', { name: 'Choose a file' }).isDisabled()).toBe(true);
    await drop('square.svg', square);
    await says(/needs the address with the token/);
    expect(problems).toEqual([]);
  });

  it('says when its data is stale, and reconnects by itself', async () => {
    const demo = await startDemo(STEADY);
    const { page, problems, state, figure } = await open(demo.url);
    demo.child.kill('SIGSTOP');
    await state(/stale: nothing for/);
    expect(await page.textContent('#transmit')).toMatch(/unknown/);
    demo.child.kill('SIGCONT');
    await state(/^Live/);
    await demo.stop();
    await state(/stale: reconnecting/);
    await startDemo(`${STEADY} --code lei --port ${demo.port}`);
    await until(async () => (await figure('lei', 'evm')) > 0);
    // Chromium itself logs each failed attempt.
    expect(problems.filter((text) => !text.startsWith('WebSocket connection'))).toEqual([]);
  });

  it('freezes, switches off, saves and fits a phone', async () => {
    const { page, problems, state } = await open((await startDemo(STEADY)).url, {
      viewport: { width: 390, height: 844 },
      colorScheme: 'dark',
    });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
    await page.keyboard.press('f');
    await state(/^Frozen/);
    await page.getByRole('switch').click();
    await until(async () => /off/.test(await page.textContent('#transmit')));
    for (const [name, magic, at] of [
      ['Save PNG', 'PNG', 1],
      ['Save SigMF', 'ustar', 257],
    ]) {
      const [download] = await Promise.all([
        page.waitForEvent('download'),
        page.getByRole('button', { name }).click(),
      ]);
      const bytes = readFileSync(await download.path());
      expect([bytes.toString('latin1', at, at + magic.length), bytes.length > 50_000]).toEqual([magic, true]);
    }
    expect(problems).toEqual([]);
  });
});
