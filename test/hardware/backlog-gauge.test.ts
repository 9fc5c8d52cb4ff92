import { describe, expect, it } from 'vitest';
import { BacklogGauge } from '../../src/radio/hardware/streaming/backlog-gauge.js';

/** Reads of 1000 samples at 1 MS/s, each taking this long. Returns the time of the last. */
function read(gauge, fromMs, reads, readMs) {
  for (let i = 1; i <= reads; i++) gauge.noteRead(1000, fromMs + i * readMs);
  return fromMs + reads * readMs;
}

describe('the backlog of a driver without times', () => {
  it('grows while reads are slow, and shrinks as the reader catches up', () => {
    const gauge = new BacklogGauge(1e6);
    const slowUntilMs = read(gauge, 0, 201, 1.5);
    expect(gauge.samplesAt(slowUntilMs) / 100_000).toBeCloseTo(1, 2);
    expect(gauge.samplesAt(read(gauge, slowUntilMs, 100, 0.5)) / 50_000).toBeCloseTo(1, 1);
  });

  it('takes a slow crystal for no backlog, however long the run', () => {
    const gauge = new BacklogGauge(1e6);
    expect(gauge.samplesAt(read(gauge, 0, 100_000, 1.0002))).toBe(0);
  });

  it('does not wait for samples that were lost', () => {
    const gauge = new BacklogGauge(1e6);
    const lostAtMs = read(gauge, 0, 10, 50);
    gauge.forget();
    expect(gauge.samplesAt(read(gauge, lostAtMs, 10, 1))).toBe(0);
  });
});
