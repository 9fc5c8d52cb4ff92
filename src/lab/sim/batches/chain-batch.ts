import { BoundedCache } from '../../../base/cache.js';
import { ChannelEmulator } from '../../../channel/emulator.js';
import { emulatorSetup } from '../../../channel/settings.js';
import { Random } from '../../../dsp/random.js';
import { allocateSamples } from '../../../dsp/samples.js';
import { findNumerology } from '../../../ofdm/numerology.js';
import { countBitErrors } from '../../../waveforms/test-data.js';
import { FrameReceiver } from '../../../waveforms/trislot/receiver/receiver.js';
import { FrameTransmitter } from '../../../waveforms/trislot/transmitter.js';
import {
  type ChainSettings,
  type Counts,
  type PointSpec,
  type SimPlan,
  snrDbOf,
  zeroCounts,
} from '../plan.js';

/** Their filter designs are worth keeping from batch to batch, and they hold nothing that changes a result. */
const modems = new BoundedCache<object, { transmitter: FrameTransmitter; receiver: FrameReceiver }>(8);

/** Whole frames through the emulator and the real receiver, each with a new draw of the fading. A frame that is not decoded counts as half wrong. */
export function runChainBatch(
  plan: SimPlan,
  chain: ChainSettings,
  point: PointSpec,
  seed: string,
  frames: number,
): Counts {
  const { code, mod: modulation } = point;
  const { sampleRateHz, payloadBytes, fec } = chain;
  const [numerology, { txAntennas }, { rxAntennas }] = [findNumerology(chain.numerology), code, plan];
  const { transmitter, receiver } = modems.get(code, () => ({
    transmitter: new FrameTransmitter(numerology, txAntennas),
    receiver: new FrameReceiver({ numerology, antennas: rxAntennas, sampleRateHz, codes: [code] }),
  }));
  const setup = emulatorSetup(numerology, { txAntennas, rxAntennas, sampleRateHz, seed });
  const emulator = new ChannelEmulator(setup, { ...plan.channel, snrDb: snrDbOf(plan, point) });
  const [random, pause] = [new Random(seed, 'payloads'), allocateSamples(txAntennas, numerology.fftSize)];
  const format = { code, modulation, fec, precoder: plan.precoder ?? false };
  const counts = { ...zeroCounts(), batches: 1, bits: 8 * payloadBytes * frames, frames };
  for (let frame = 0; frame < frames; frame++) {
    const sent = random.bytes(payloadBytes);
    emulator.redraw();
    const reports = [transmitter.transmit(format, 'bytes', random.below(127), sent), pause].flatMap(
      (samples) => receiver.push(emulator.process(samples)),
    );
    const heard = [...reports, ...receiver.flush()].find((report) => report.payload?.length === payloadBytes);
    const errors = heard?.payload ? countBitErrors(sent, heard.payload) : 4 * payloadBytes;
    counts.bitErrors += errors;
    counts.squaredBitErrors += errors * errors;
    counts.frameErrors += Number(!heard?.ok);
  }
  return counts;
}
