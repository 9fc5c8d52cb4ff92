import { describe, expect, it } from 'vitest';
import { allocateSamples, joinSamples, sliceSamples } from '../../src/dsp/samples.js';
import { Receiver, Transmitter } from '../../src/index.js';
import { receiveAll, throughAir } from '../support/air.js';

describe('each frame gets one outcome', () => {
  it.each([
    [{ waveform: 'wifi', mcs: 3, stbc: true }, 3e4],
    [{ waveform: 'wifi', mcs: 3 }, 1e5],
    [{ waveform: 'wifi', legacyMbps: 6 }, 3e4],
    [{ code: 'trislot' }, 1e5],
  ])('%j with a linewidth of %d Hz', (format, phaseNoiseLinewidthHz) => {
    const air = throughAir({
      ...format,
      frames: 100,
      payloadBytes: 200,
      channel: { snrDb: 30, phaseNoiseLinewidthHz },
    });
    const reports = receiveAll(air);
    const frames = reports.map(({ startSample }) => Math.floor((startSample + 160) / air.frameSamples));
    expect(reports.filter(({ failure }) => failure).length).toBeGreaterThan(20);
    expect(frames).toEqual([...new Set(frames)]);
    expect(reports.filter(({ skipped }) => skipped)).toEqual([]);
  });

  const send = (options) => new Transmitter({ waveform: 'wifi', ...options }).send(new Uint8Array(200));
  const failures = (reports) => reports.map(({ failure }) => failure);
  const withoutSignal = (samples, gain = 1) =>
    samples.map((one) => one.map((value) => gain * value).fill(0, 640, 800));

  it('but a much stronger frame that cuts in gets its own', () => {
    const weak = sliceSamples(withoutSignal(send({ legacyMbps: 6 }), 0.05), 0, 560);
    const samples = joinSamples([weak, withoutSignal(send({ legacyMbps: 6 })), allocateSamples(1, 400)]);
    expect(failures(receiveAll({ waveform: 'wifi', samples }))).toEqual(['header', 'header']);
  });

  it('and so does the first frame of a new stream', () => {
    const receiver = new Receiver({ waveform: 'wifi' });
    const piece = sliceSamples(send({ legacyMbps: 54 }), 0, 500);
    const reports = [1, 2].flatMap(() => [...receiver.push(piece), ...receiver.flush()]);
    expect(failures(reports)).toEqual(['truncated', 'truncated']);
  });
});
