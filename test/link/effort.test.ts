import { describe, expect, it } from 'vitest';
import { sampleCount } from '../../src/dsp/samples.js';
import { Channel, Transmitter } from '../../src/index.js';
import { BlockWriter } from '../../src/link/pipeline/transmit/block-writer.js';
import { effortAt, unhurriedSamplesOf } from '../../src/link/pipeline/receive/effort.js';
import { FrameStatistics } from '../../src/link/pipeline/accounting/statistics.js';
import { SampleRing } from '../../src/radio/sample-ring.js';
import { startThread } from '../../src/radio/thread.js';

const FRAMES = 24;
const RATE_HZ = 20e6;

/** Frames that need several passes, all in the ring before the receiver starts, so that no clock takes part. */
async function receiveFromFullRing(radio) {
  const transmitter = new Transmitter({ mod: '16qam', fec: 'ldpc-1/2' });
  const channel = new Channel({ snrDb: 6.8 });
  const frames = Array.from({ length: FRAMES }, () =>
    channel.process(transmitter.send(new Uint8Array(1000))),
  );
  const ring = SampleRing.create(1, sampleCount(frames[0]), FRAMES + 1);
  const writer = new BlockWriter(ring);
  for (const frame of frames) writer.write(frame);
  writer.writeSilence(500);
  writer.endBurst();
  ring.end();
  const reports = [];
  const settings = {
    ring: ring.handle,
    waveform: {},
    placements: [{ sampleRateHz: RATE_HZ, linkRateHz: RATE_HZ, signalOffsetHz: 0, swapsIq: false }],
    codes: [],
    threads: 1,
    symbolsPerFrame: 0,
    mostSamples: Infinity,
    unhurriedSamples: unhurriedSamplesOf({ ...radio, sampleRateHz: RATE_HZ }),
    backlog: new Int32Array(new SharedArrayBuffer(4)),
  };
  await startThread('link/pipeline/receive/receive-worker.js', settings, ({ events }) =>
    reports.push(...events),
  ).done;
  return reports;
}

describe('effort', () => {
  it('follows the fullest queue, and is spent before that overflows', () => {
    expect([0, 0.25, 0.5, 0.75, 1].map((fill) => effortAt(fill, 0))).toEqual([1, 1, 0.5, 0, 0]);
    expect(effortAt(0, 0.5)).toBe(0.5);
  });

  it('gives way while a radio’s ring is full, returns as it drains, and is whole offline', async () => {
    const offline = await receiveFromFullRing({ realTime: false });
    expect(offline.map(({ ok }) => ok)).toEqual(Array(FRAMES).fill(true));
    const hurried = await receiveFromFullRing({ realTime: true, onAir: true });
    const quarter = FRAMES / 4 - 1;
    const needsMore = offline.slice(0, quarter).map(({ passes }) => passes > 1);
    expect(needsMore).toContain(true);
    expect(hurried.slice(0, quarter).map(({ passes, ok, effortCut }) => [passes, ok, effortCut])).toEqual(
      needsMore.map((more) => [1, !more, more || undefined]),
    );
    const lastPasses = (reports) => reports.slice(-quarter).map(({ passes }) => passes);
    expect(Math.max(...lastPasses(offline))).toBeGreaterThan(1);
    expect(lastPasses(hurried)).toEqual(lastPasses(offline));

    const [statistics, merged] = [new FrameStatistics(), new FrameStatistics()];
    for (const report of hurried) statistics.add({ failure: report.failure, report });
    merged.merge(statistics);
    expect(merged.totals().framesEffortCut).toBe(FRAMES - merged.totals().framesOk);
  });

  it('is whole while the emulator waits for the receiver to warm up', async () => {
    const reports = await receiveFromFullRing({ realTime: true, onAir: false });
    expect(reports.filter(({ ok }) => ok)).toHaveLength(FRAMES);
  });
});
