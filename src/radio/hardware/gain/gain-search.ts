import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../../dsp/random.js';
import { joinSamples, sampleCount, type Samples } from '../../../dsp/samples.js';
import { SIGNAL_POWER } from '../../../ofdm/numerology.js';
import { type Exchange, exchangeSamples, repeating, usualPlacement } from '../exchange.js';
import type { FrontEnd } from '../front-end.js';
import type { HardwareRequest } from '../request.js';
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

const PROBE_PERIOD = 256;
/** Handed on together, since short pieces are slow to convert. */
const PROBE_PERIODS = 16;
/** Of a waveform's widest frames. Its narrowest, those of 802.11a, take 26.5 / 28.5 of that. */
const PROBE_BAND_SHARE = 0.92;

/** At the link's rate: tones of random phase over the band of a frame, which have the level and peaks of one. */
function probeSignal(antennas: number, halfBand: number): Samples {
  const halfTones = Math.floor(PROBE_BAND_SHARE * halfBand * PROBE_PERIOD);
  const amplitude = Math.sqrt(SIGNAL_POWER / (2 * halfTones * antennas));
  const period = Array.from({ length: antennas }, (_, antenna) => {
    const random = new Random(antenna, 'gain probe');
    const samples = new Float32Array(2 * PROBE_PERIOD);
    for (let tone = -halfTones; tone < halfTones; tone++) {
      const phase = random.uniform();
      for (let n = 0; n < PROBE_PERIOD; n++) {
        const angle = 2 * Math.PI * (phase + (tone * n) / PROBE_PERIOD);
        samples[2 * n] += amplitude * Math.cos(angle);
        samples[2 * n + 1] += amplitude * Math.sin(angle);
      }
    }
    return samples;
  });
  return joinSamples(Array<Samples>(PROBE_PERIODS).fill(period));
}

/** Sets the receive gains so that what arrives peaks well below full scale. A transmitter sends a probe meanwhile. */
export async function findReceiveGains(
  parts: RadioParts,
  receiver: FrontEnd,
  placementOn: HardwareRequest['placementOn'] = usualPlacement,
): Promise<void> {
  const radio = new SoapyRadio(parts);
  const { txAntennas, sampleRateHz } = radio.info;
  let fill: Exchange['fill'];
  try {
    const placement = placementOn(radio.info);
    if (txAntennas > 0) fill = repeating(probeSignal(txAntennas, placement.halfBand), placement);
  } catch (error) {
    await radio.close();
    throw error;
  }
  const gainRangeDb = receiver.gain.rangeDb;
  const range = {
    ...gainRangeDb,
    maximum: clamp(receiver.known.profile.receive.gainDb + MOST_EXTRA_GAIN_DB, gainRangeDb),
  };
  let received = 0;
  let running = true;
  const exchange = exchangeSamples(radio, {
    fill,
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
