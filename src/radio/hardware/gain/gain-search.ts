import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../../dsp/random.js';
import { sampleCount } from '../../../dsp/samples.js';
import { exchangeSamples } from '../exchange.js';
import type { FrontEnd } from '../front-end.js';
import { type RadioParts, SoapyRadio } from '../soapy-radio.js';
import { clamp } from './gain-scale.js';

export const CLIPPING_PEAK = 0.98;
/** 9 dB below full scale, which leaves room for fading. */
const TARGET_PEAK = 0.35;
const MOST_STEPS = 8;
/** A clipped signal does not show by how much. */
const CLIPPED_STEP_DB = 15;
/** Time for a change to reach the samples, and the time they are then watched. */
const SETTLE_S = 0.15;
const WATCH_S = 0.1;
/** More gain than this over the profile's only amplifies noise, and leaves no room for a signal yet to come. */
const MOST_EXTRA_GAIN_DB = 24;

/** Tones of random phase over the band of a frame, which have the level and peaks of one. */
function probeSignal(antennas: number, antenna: number, bandShare: number): Float32Array {
  const [period, halfTones] = [256, Math.ceil(100 * bandShare)];
  const random = new Random(antenna, 'gain probe');
  const amplitude = 0.25 / Math.sqrt(2 * halfTones * antennas);
  const samples = new Float32Array(2 * period);
  for (let tone = -halfTones; tone < halfTones; tone++) {
    const phase = random.uniform();
    for (let n = 0; n < period; n++) {
      const angle = 2 * Math.PI * (phase + (tone * n) / period);
      samples[2 * n] += amplitude * Math.cos(angle);
      samples[2 * n + 1] += amplitude * Math.sin(angle);
    }
  }
  return samples;
}

/** Sets the receive gains so that what arrives peaks well below full scale. A transmitter sends a probe meanwhile. */
export async function findReceiveGains(parts: RadioParts, receiver: FrontEnd): Promise<void> {
  const radio = new SoapyRadio(parts);
  const { txAntennas, sampleRateHz, askedRateHz = sampleRateHz } = radio.info;
  // A radio that runs faster than asked must not send a wider probe for that.
  const bandShare = Math.min(1, askedRateHz / sampleRateHz);
  const probes = Array.from({ length: txAntennas }, (_, antenna) =>
    probeSignal(txAntennas, antenna, bandShare),
  );
  const gainRangeDb = receiver.gain.rangeDb;
  const range = {
    ...gainRangeDb,
    maximum: clamp(receiver.known.profile.receive.gainDb + MOST_EXTRA_GAIN_DB, gainRangeDb),
  };
  let received = 0;
  let running = true;
  const exchange = exchangeSamples(radio, {
    fill: (block) => {
      block.forEach((antenna, index) => {
        for (let at = 0; at < antenna.length; at += probes[index].length) antenna.set(probes[index], at);
      });
      return false;
    },
    consume: ({ samples }) => (received += sampleCount(samples)),
  }).finally(() => (running = false));
  exchange.catch(() => undefined);
  const receiveFor = async (durationS: number): Promise<void> => {
    for (const end = received + durationS * sampleRateHz; running && received < end;) await sleep(5);
  };

  try {
    await receiveFor(SETTLE_S);
    for (let step = 0; step < MOST_STEPS && running; step++) {
      await receiveFor(SETTLE_S);
      radio.takePeaks();
      await receiveFor(WATCH_S);
      const before = receiver.gain.gainsDb;
      const wanted = radio.takePeaks().map((peak, antenna) => {
        const changeDb = peak >= CLIPPING_PEAK ? -CLIPPED_STEP_DB : 20 * Math.log10(TARGET_PEAK / peak);
        return clamp(before[antenna] + Math.round(changeDb), range);
      });
      if (!running || wanted.every((gainDb, antenna) => Math.abs(gainDb - before[antenna]) <= 2)) break;
      await receiver.gain.set(wanted);
    }
  } finally {
    await radio.close();
  }
  await exchange;
}
