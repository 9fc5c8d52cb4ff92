import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { joinSamples } from '../../src/dsp/samples.js';
import { Channel, Receiver, Transmitter } from '../../src/index.js';
import { FrameStatistics } from '../../src/link/pipeline/accounting/statistics.js';
import { CLOCK_OFFSET_LIMIT } from '../../src/ofdm/estimation/phase-tracker.js';
import { findNumerology, NUMEROLOGY_NAMES } from '../../src/ofdm/numerology.js';
import { Retimer } from '../../src/ofdm/retimer.js';
import { SampleHistory } from '../../src/ofdm/sample-history.js';
import { SymbolClock } from '../../src/ofdm/symbol-clock.js';
import { receiveAll, throughAir } from '../support/air.js';

const FORMATS = [
  ...NUMEROLOGY_NAMES.map((numerology) => ({ numerology, code: 'trislot', payloadBytes: 100 })),
  ...['ofdm64', 'lte5'].map((numerology) => ({ numerology, code: 'abbasi', payloadBytes: 4000 })),
  { waveform: 'wifi', mcs: 1, payloadBytes: 100 },
  { waveform: 'wifi', legacyMbps: 6, payloadBytes: 1500 },
];

describe('a clock that is far off', () => {
  it.each(FORMATS)('is measured, and costs no SNR: %j', (format) => {
    for (const clockOffsetPpm of [500, -1000]) {
      const reports = receiveAll(
        throughAir({ ...format, frames: 2, channel: { snrDb: 30, clockOffsetPpm } }),
      );
      expect(reports.map(({ ok }) => ok)).toEqual([true, true]);
      for (const report of reports) {
        expect(Math.abs(report.clockOffsetPpm - clockOffsetPpm)).toBeLessThan(10);
        expect(report.snrDb).toBeGreaterThan(28.8);
      }
    }
  });

  it.each(['trislot', 'wifi'])('gives the same reports however the stream is cut: %s', (waveform) => {
    const channel = { snrDb: 12, clockOffsetPpm: 1000, clipDb: 5 };
    const air = throughAir({ waveform, code: 'siso', frames: 2, payloadBytes: 4000, channel });
    const whole = receiveAll(air);
    expect(whole.map(({ ok, clippedFraction }) => ok && clippedFraction > 0)).toEqual([true, true]);
    expect(receiveAll(air, () => 23)).toEqual(whole);
  });

  it.each(['trislot', 'wifi'])('makes no frame of an ordinary clock wait: %s', (waveform) => {
    const frame = new Transmitter({ waveform, code: 'siso' }).send(new Random(1).bytes(1500));
    expect(new Receiver({ waveform }).push(frame).map(({ ok }) => ok)).toEqual([true]);
  });

  it('is followed in weak frames too', () => {
    const channel = { snrDb: 8, clockOffsetPpm: 1000 };
    const air = throughAir({ waveform: 'wifi', mcs: 1, stbc: true, frames: 50, payloadBytes: 200, channel });
    expect(receiveAll(air).filter(({ ok }) => ok).length).toBeGreaterThan(47);
  });

  it('is measured beyond the limit of one pass', () => {
    let { samples } = throughAir({ code: 'siso', frames: 2, channel: { snrDb: 30, clockOffsetPpm: 1000 } });
    const again = new Channel({ txAntennas: 1, clockOffsetPpm: 1000 });
    samples = joinSamples([again.process(samples), again.flush()]);
    expect(receiveAll({ samples }).map((report) => Math.round(report.clockOffsetPpm / 10))).toEqual([
      200, 200,
    ]);
  });

  it('is no number at the limit, and stays out of the mean', () => {
    const retimer = new Retimer(new SampleHistory(1, 320), 320);
    const offsetAt = (offset) =>
      retimer.offsetsOf(new SymbolClock(findNumerology('ofdm64'), 0, 0, offset)).clockOffset;
    expect([20e-6, CLOCK_OFFSET_LIMIT, -CLOCK_OFFSET_LIMIT].map(offsetAt)).toEqual([20e-6, NaN, NaN]);

    const [report] = receiveAll(throughAir({ frames: 1 }));
    const statistics = new FrameStatistics();
    statistics.add({ report: { ...report, clockOffsetPpm: NaN } });
    expect(statistics.totals()).toMatchObject({ clockOffsetPpm: null, framesBeyondClockLimit: 1 });
    statistics.add({ report: { ...report, clockOffsetPpm: 900 } });
    expect(statistics.totals()).toMatchObject({ clockOffsetPpm: 900, framesBeyondClockLimit: 1 });
  });

  it('has a mean that damaged frames never join, though they may give the carrier’s', () => {
    const [report] = receiveAll(throughAir({ frames: 1 }));
    const [statistics, intact] = [new FrameStatistics(), new FrameStatistics()];
    statistics.add({ failure: 'crc', report: { ...report, ok: false, cfoHz: -1100, clockOffsetPpm: 0 } });
    expect(statistics.totals()).toMatchObject({ cfoHz: -1100, clockOffsetPpm: null });
    intact.add({ report: { ...report, cfoHz: 5, clockOffsetPpm: 3000 } });
    statistics.merge(intact);
    expect(statistics.totals()).toMatchObject({ cfoHz: 5, clockOffsetPpm: 3000 });
  });
});
