// Usage: node scripts/interference.mjs [FRAMES]. Frames delivered beside each interferer, and what rejection costs on a
// clean band. Exits 1 if under 95 % arrive.
import { joinSamples, sampleCount } from '../dist/dsp/samples.js';
import { Channel, Receiver, Transmitter } from '../dist/index.js';
import { TestData } from '../dist/waveforms/test-data.js';
import { median } from './bench/rounds.mjs';
import { isBrief } from './lib/brief.mjs';

const FRAMES = Number(process.argv[2] ?? 200);
const RATE_HZ = 20e6;
const ROUNDS = isBrief ? 1 : 15;
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);

function send(format) {
  const [transmitter, data] = [new Transmitter(format), new TestData(1)];
  return Array.from({ length: FRAMES }, (_, frame) => transmitter.send(data.payload(frame, 1500)));
}

function through(frames, settings) {
  const channel = new Channel({ txAntennas: frames[0].length, sampleRateHz: RATE_HZ, ...settings });
  return joinSamples([...frames.map((frame) => channel.process(frame)), channel.flush()]);
}

function receive(samples, keepsInterference, receiver = new Receiver({ keepsInterference })) {
  return [...receiver.push(samples), ...receiver.flush()].filter((report) => report.ok);
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const frames = send({});
const tone = (frequencyHz, levelDb) => ({ kind: 'tone', frequencyHz, levelDb });
const hopping = (dwellSamples) => ({
  kind: 'hopping',
  bandwidthHz: 1e6,
  dwellSeconds: dwellSamples / RATE_HZ,
});
const CASES = {
  'A tone at +20 dB': [tone(2.47e6, 20)],
  'Two tones at +10 dB': [tone(4.1e6, 10), tone(-6.3e6, 10)],
  'Noise over 5 % of the band at +6 dB': [{ kind: 'noise', bandwidthHz: 1e6, levelDb: 6 }],
  'The same at 0 dB, hopping every frame': [hopping(sampleCount(frames[0]))],
  'Hopping every 625 µs': [hopping(12500)],
  'A neighbour in the guard band at +20 dB': [{ kind: 'neighbour', levelDb: 20 }],
};

row('Interferer', 'Without rejection', 'With it', 'SNR read', 'Interference read');
for (const [name, interferers] of Object.entries(CASES)) {
  const samples = through(frames, { snrDb: 20, interferers });
  const [kept, rejected] = [receive(samples, true), receive(samples, false)];
  const share = (reports) => `${((100 * reports.length) / FRAMES).toFixed(1)} %`;
  const meanDb = (key) => `${mean(rejected.flatMap((report) => report[key] ?? [])).toFixed(1)} dB`;
  row(name, share(kept), share(rejected), meanDb('snrDb'), meanDb('interferenceDb'));
  if (rejected.length < 0.95 * FRAMES && !isBrief) process.exitCode = 1;
}

console.log('\nFrames delivered on a clean band, near the threshold:');
for (const [format, settings] of [
  [{}, { snrDb: 4.2 }],
  [{ mod: '16qam' }, { profile: 'epa', dopplerHz: 600, snrDb: 12.5 }],
  [{ code: 'siso' }, { profile: 'eva', dopplerHz: 600, snrDb: 7 }],
]) {
  const samples = through(send(format), settings);
  row(
    JSON.stringify({ ...format, ...settings }),
    receive(samples, true).length,
    receive(samples, false).length,
  );
}

console.log('\nTime with rejection over time without, the median of alternating rounds:');
const dense = send({ mod: '16qam' });
for (const [name, samples] of Object.entries({
  'Clean, 16-QAM 1/2': through(dense, { snrDb: 25 }),
  'An empty band': through(dense, { snrDb: -30 }),
  'A tone': through(dense, { snrDb: 25, interferers: [tone(2.47e6, 20)] }),
})) {
  const receivers = [new Receiver(), new Receiver({ keepsInterference: true })];
  const clean = name === 'A tone' ? through(dense, { snrDb: 25 }) : samples;
  const cpuSeconds = (input, receiver) => {
    const before = process.cpuUsage();
    receive(input, undefined, receiver);
    return process.cpuUsage(before).user / 1e6 + 1e-6;
  };
  const ratios = Array.from(
    { length: ROUNDS },
    () => cpuSeconds(samples, receivers[0]) / cpuSeconds(clean, receivers[1]),
  );
  row(name, median(ratios).toFixed(2));
}
