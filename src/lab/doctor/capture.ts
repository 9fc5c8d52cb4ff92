import { allocateSamples, sampleCount, type Samples } from '../../dsp/samples.js';
import { exchangeSamples } from '../../radio/hardware/exchange.js';
import type { Radio } from '../../radio/radio.js';
import { PERIOD, PERIODS, soundingSignal } from './sounding.js';

/** Received before the capture begins: the transmitter's start and lead, and the radio's settling. */
const SETTLE_S = 0.4;
const PATIENCE_MS = 5000;

/**
 * Sends the sounding signal, if the radio transmits, and captures PERIODS periods without a
 * gap. Undefined when there is no such stretch. The radio is closed afterwards.
 */
export async function captureSounding(radio: Radio, signal?: AbortSignal): Promise<Samples | undefined> {
  const { txAntennas, rxAntennas, sampleRateHz } = radio.info;
  const sounding = soundingSignal(txAntennas);
  const wanted = PERIODS * PERIOD;
  const capture = allocateSamples(rxAntennas, wanted);
  let [sent, received, filled, transmitMishaps] = [0, 0, 0, 0];
  let start = SETTLE_S * sampleRateHz;
  // The capture is short, so where the transmitter never runs clean for long, it takes its chance.
  const strictUntilMs = performance.now() + PATIENCE_MS / 2;
  const close = (): void => void radio.close().catch(() => undefined);
  const timer = setTimeout(close, PATIENCE_MS + (2000 * wanted) / sampleRateHz);
  signal?.addEventListener('abort', close);
  if (signal?.aborted) close();
  try {
    await exchangeSamples(radio, {
      fill: (block) => {
        const count = sampleCount(block);
        for (let at = 0; at < count; at += PERIOD) {
          const from = (sent + at) % PERIOD;
          block.forEach((antenna, index) =>
            antenna.set(sounding[index].subarray(2 * from, 2 * (from + count)), 2 * at),
          );
        }
        sent += count;
        return false;
      },
      consume: ({ samples, lostBefore }) => {
        if (filled === wanted) return;
        const { underflows, lateBursts } = radio.counters();
        if (underflows + lateBursts > transmitMishaps && performance.now() < strictUntilMs) {
          transmitMishaps = underflows + lateBursts;
          start = received + SETTLE_S * sampleRateHz;
        }
        if (lostBefore > 0 || received < start) filled = 0;
        const count = received < start ? 0 : Math.min(sampleCount(samples), wanted - filled);
        capture.forEach((antenna, index) => antenna.set(samples[index].subarray(0, 2 * count), 2 * filled));
        received += sampleCount(samples);
        filled += count;
        if (filled === wanted) close();
      },
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', close);
    await radio.close();
  }
  return filled === wanted ? capture : undefined;
}
