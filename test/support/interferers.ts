// Interferers built from their definitions, apart from the emulator's. Frequencies are in cycles per sample.
import { Fft } from '../../src/dsp/fft.js';
import { Random } from '../../src/dsp/random.js';
import { SIGNAL_POWER } from '../../src/ofdm/numerology.js';

const amplitudeOf = (db) => Math.sqrt(SIGNAL_POWER * 10 ** (db / 10));

export const tone = (frequency, db) => (samples, random) => {
  const phase = random.uniform();
  for (let n = 0; n < samples.length / 2; n++) {
    samples[2 * n] += amplitudeOf(db) * Math.cos(2 * Math.PI * (frequency * n + phase));
    samples[2 * n + 1] += amplitudeOf(db) * Math.sin(2 * Math.PI * (frequency * n + phase));
  }
};

/** Gaussian noise with a rectangular spectrum. With `dwell`, it moves to a random centre after that many samples. */
export const band =
  (centre, width, db, dwell = Infinity) =>
  (samples, random) => {
    const size = 2 ** 16;
    const fft = Fft.ofSize(size);
    const bins = Math.round(width * size);
    fft.values.fill(0);
    for (let i = 0; i < 2 * bins; i++)
      fft.values[(i - 2 * (bins >> 1) + 2 * size) % (2 * size)] =
        (random.gaussian() * amplitudeOf(db)) / Math.sqrt(2 * bins);
    fft.inverse();
    for (let n = 0, frequency = centre; n < samples.length / 2; n++) {
      if (dwell < Infinity && n % dwell === 0) frequency = 0.76 * (random.uniform() - 0.5);
      const [cos, sin] = [Math.cos(2 * Math.PI * frequency * n), Math.sin(2 * Math.PI * frequency * n)];
      const at = 2 * (n % size);
      samples[2 * n] += fft.values[at] * cos - fft.values[at + 1] * sin;
      samples[2 * n + 1] += fft.values[at] * sin + fft.values[at + 1] * cos;
    }
  };

export function interfere(air, interferers, seed = 1) {
  const samples = air.samples.map((antenna) => antenna.slice());
  for (const antenna of samples) {
    const random = new Random(seed, 'interferers');
    for (const add of interferers) add(antenna, random);
  }
  return { ...air, samples };
}
