import { onTestFinished } from 'vitest';
import { joinSamples, sampleCount } from '../../src/dsp/samples.js';
import { exchangeSamples } from '../../src/radio/hardware/exchange.js';
import { openHardware } from '../../src/radio/hardware/open.js';
import { Device } from '../../src/radio/soapysdr/index.js';
import { virtual } from '../support/soapysdr.js';

/** Each antenna straight to its own receiver, unscaled and without noise, on a clock that waits for the host. */
export const WIRE = 'mix=1:0:0:1,snr=150,loss=-34,patience=20';

export async function openRadio(imitate, extras = '', request = {}) {
  const notices = [];
  const device = virtual(imitate, WIRE, extras);
  const radio = await openHardware({
    device,
    frequencyHz: 915e6,
    sampleRateHz: 1e6,
    txAntennas: 2,
    rxAntennas: 2,
    onNotice: (line) => notices.push(line),
    ...request,
  });
  // SoapySDR hands out the same device again, and its sensors tell what the radio did to it.
  const observer = await Device.open(request.device ?? device);
  onTestFinished(async () => {
    await radio.close();
    await observer.close();
  });
  return { radio, notices, observer, sensor: (key) => Number(observer.readSensor(key)) };
}

const STEPS = 512;

/** Sample n carries its own number, so that any sample lost, repeated or shifted shows. */
export function fillNumbered(block, first) {
  block.forEach((samples, antenna) => {
    const sign = antenna === 0 ? 1 : -1;
    for (let i = 0, n = first; i < samples.length; i += 2, n++) {
      samples[i] = sign * (0.25 + (n % STEPS) / 1024);
      samples[i + 1] = sign * (0.25 + (Math.floor(n / STEPS) % STEPS) / 1024);
    }
  });
}

/** The numbers that one antenna received, modulo 512², with -1 for silence. */
export function readNumbered(samples) {
  const step = (value) => Math.round((Math.abs(value) - 0.25) * 1024);
  return Int32Array.from({ length: samples.length / 2 }, (_, n) =>
    Math.abs(samples[2 * n]) < 0.1 ? -1 : step(samples[2 * n]) + STEPS * step(samples[2 * n + 1]),
  );
}

/** Runs of consecutive numbers, each with where it was received. */
export function runsOf(numbers) {
  const runs = [];
  numbers.forEach((number, at) => {
    if (number < 0) return;
    if (at > 0 && numbers[at - 1] >= 0 && (numbers[at - 1] + 1) % STEPS ** 2 === number) runs.at(-1).length++;
    else runs.push({ at, first: number, length: 1 });
  });
  return runs;
}

/** Sends at least `total` numbered samples as one burst, and gathers what comes back. */
export async function sendNumbered(radio, total, onBlock) {
  const [blocks, gaps] = [[], []];
  let [sent, received] = [0, 0];
  const error = await exchangeSamples(radio, {
    fill: (block) => {
      fillNumbered(block, sent);
      sent += sampleCount(block);
      onBlock?.(sent);
      return sent >= total;
    },
    consume: ({ samples, lostBefore }) => {
      if (lostBefore > 0) gaps.push({ at: received, lost: lostBefore });
      blocks.push(samples.map((antenna) => antenna.slice()));
      received += sampleCount(samples);
    },
  }).catch((failure) => failure);
  const samples = blocks.length > 0 ? joinSamples(blocks) : [];
  return { sent, gaps, error, samples, runs: samples.map((antenna) => runsOf(readNumbered(antenna))) };
}
