import { Random } from '../../src/dsp/random.js';
import { allocateSamples, joinSamples, sampleCount, sliceSamples } from '../../src/dsp/samples.js';
import { Channel, Receiver, Transmitter } from '../../src/index.js';

/** Frames of seeded bytes through a channel, as one stream. */
export function throughAir({
  frames = 10,
  payloadBytes = 300,
  gap = 0,
  channel = {},
  rxAntennas = 1,
  seed = 1,
  ...format
}) {
  const transmitter = new Transmitter(format);
  const emulator = new Channel({
    txAntennas: transmitter.antennas,
    rxAntennas,
    numerology: format.numerology,
    seed,
    ...channel,
  });
  const random = new Random(seed, 'payloads');
  const payloads = Array.from({ length: frames }, () => random.bytes(payloadBytes));
  const blocks = payloads.flatMap((payload) => [
    transmitter.send(payload),
    allocateSamples(transmitter.antennas, gap),
  ]);
  const samples = joinSamples([...blocks.map((block) => emulator.process(block)), emulator.flush()]);
  return {
    samples,
    payloads,
    frameSamples: sampleCount(blocks[0]),
    numerology: format.numerology,
    waveform: format.waveform,
  };
}

export function receiveAll(
  { samples, numerology, waveform, keepsInterference },
  nextBlockSamples = () => Infinity,
) {
  const receiver = new Receiver({ numerology, waveform, keepsInterference, rxAntennas: samples.length });
  const reports = [];
  for (let from = 0; from < sampleCount(samples);) {
    const to = Math.min(sampleCount(samples), from + nextBlockSamples());
    reports.push(...receiver.push(sliceSamples(samples, from, to)));
    from = to;
  }
  return [...reports, ...receiver.flush()];
}

/** The sequence numbers of the frames that arrived with the bytes that were sent. */
export function delivered(air) {
  return receiveAll(air)
    .filter((report) => report.ok && Buffer.compare(report.payload, air.payloads[report.sequence]) === 0)
    .map((report) => report.sequence);
}

export const upTo = (count) => Array.from({ length: count }, (_, i) => i);
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
