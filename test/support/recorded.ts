// Recordings as people make them, built without our own mixer, resampler or writer.
import { Random } from '../../src/dsp/random.js';
import { allocateSamples, joinSamples } from '../../src/dsp/samples.js';
import { throughAir } from './air.js';

const REACH = 24;
export const LEAD_SAMPLES = 700;

/** `ratio` times as many samples, `offset` cycles a sample off centre: a Blackman-windowed sinc, worked out for each. */
function retuned(samples, ratio, offset) {
  const output = new Float32Array(2 * Math.floor((samples.length / 2) * ratio));
  for (let n = 0; n < output.length / 2; n++) {
    const [whole, fraction] = [Math.floor(n / ratio), (n / ratio) % 1];
    let [re, im] = fraction === 0 ? [samples[2 * whole], samples[2 * whole + 1]] : [0, 0];
    const last = fraction === 0 ? -1 : Math.min(samples.length / 2 - 1, whole + REACH);
    const sine = Math.sin(Math.PI * fraction);
    for (let k = Math.max(0, whole - REACH + 1); k <= last; k++) {
      const x = Math.PI * (whole - k + fraction);
      const cosine = Math.cos(x / REACH);
      const weight = (((whole - k) & 1 ? -sine : sine) / x) * (0.34 + cosine * (0.5 + 0.16 * cosine));
      re += weight * samples[2 * k];
      im += weight * samples[2 * k + 1];
    }
    const [cos, sin] = [Math.cos(2 * Math.PI * offset * n), Math.sin(2 * Math.PI * offset * n)];
    output[2 * n] = re * cos - im * sin;
    output[2 * n + 1] = re * sin + im * cos;
  }
  return output;
}

/** Four frames of 100 bytes at about 30 dB, after `LEAD_SAMPLES` and `lateSamples` of noise. The rest is for `throughAir`. */
export function recorded({
  ratio = 1,
  offset = 0,
  swapsIq = false,
  lateSamples = 0,
  noise = 0.005,
  ...format
} = {}) {
  const air = throughAir({ frames: 4, payloadBytes: 100, gap: 300, ...format });
  const random = new Random(7);
  const antennas = air.samples.length;
  const tuned = joinSamples([allocateSamples(antennas, LEAD_SAMPLES), air.samples]).map((antenna) =>
    retuned(antenna, ratio, offset),
  );
  const samples = joinSamples([allocateSamples(antennas, lateSamples), tuned]).map((antenna) =>
    antenna.map((_, i) => 0.7 * antenna[i ^ Number(swapsIq)] + noise * random.gaussian()),
  );
  return { ...air, samples };
}

const STORES = {
  cf32: [Float32Array, (value) => value],
  cs16: [Int16Array, (value) => Math.round(32767 * value)],
  cs8: [Int8Array, (value) => Math.round(127 * value)],
  cu8: [Uint8Array, (value) => Math.round(127.5 + 127 * value)],
};

/** Raw IQ, with the antennas interleaved. */
export function rawBytes(samples, format) {
  const [Store, stored] = STORES[format];
  const values = new Store(samples.length * samples[0].length);
  for (let i = 0; i < values.length; i++) {
    const value = samples[(i >> 1) % samples.length][2 * Math.floor(i / (2 * samples.length)) + (i & 1)];
    values[i] = stored(Math.max(-1, Math.min(1, value)));
  }
  return Buffer.from(values.buffer);
}
