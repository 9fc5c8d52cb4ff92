import { planeStride } from '../../dsp/planes.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import type { CodewordBatch } from '../../stbc/decoder.js';
import type { Residuals } from './subcarrier-noise.js';

/** Each column's mean of |Y − XH|², where X is `entries`, in the encoder's planes [slot][antenna][re, im]. */
export function decisionResiduals(
  { slots, txAntennas }: SpaceTimeCode,
  { count, rxAntennas, received, channel }: CodewordBatch,
  entries: Float32Array,
  columns: number,
): Residuals {
  const stride = planeStride(count);
  const looks = (count / columns) * rxAntennas * slots;
  const [powers, signalPowers] = [new Float32Array(columns), new Float32Array(columns)];
  for (let plane = 0; plane < rxAntennas * slots; plane++) {
    const [rx, slot] = [Math.floor(plane / slots), plane % slots];
    for (let n = 0; n < count; n++) {
      let re = 0;
      let im = 0;
      for (let tx = 0; tx < txAntennas; tx++) {
        const x = 2 * (slot * txAntennas + tx) * stride + n;
        const h = 2 * (rx * txAntennas + tx) * stride + n;
        re += entries[x] * channel[h] - entries[x + stride] * channel[h + stride];
        im += entries[x] * channel[h + stride] + entries[x + stride] * channel[h];
      }
      const y = 2 * plane * stride + n;
      powers[n % columns] += ((received[y] - re) ** 2 + (received[y + stride] - im) ** 2) / looks;
      signalPowers[n % columns] += (re * re + im * im) / looks;
    }
  }
  return { powers, looks, signalPowers: () => signalPowers };
}
