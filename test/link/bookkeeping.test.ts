import { describe, expect, it } from 'vitest';
import { FrameLedger } from '../../src/link/pipeline/accounting/ledger.js';
import { SampleTap } from '../../src/link/pipeline/receive/sample-tap.js';
import { createFeederState, feederCounters, RingFeeder } from '../../src/radio/ring-feeder.js';
import { SampleRing } from '../../src/radio/sample-ring.js';

function account(firstIndex, events, framesSent, settings) {
  const outcomes = [];
  const ledger = new FrameLedger(
    firstIndex,
    ({ index, failure }) => outcomes.push([index, failure ?? 'ok']),
    settings,
  );
  for (const event of events) {
    if (event === 'gap') ledger.noteLostSamples();
    else
      ledger.add({
        startSample: 1000 * (event < 100 && events[0] > 65000 ? event + 65536 : event),
        sampleCount: 1000,
        ...(event === 'header' ? { failure: 'header' } : { sequence: event }),
      });
  }
  ledger.finish(framesSent);
  return outcomes;
}

describe('the ledger', () => {
  it('gives every frame sent one outcome', () => {
    const reasons = ['missed', 'ok', 'header', 'missed', 'ok', 'overflow', 'ok', 'missed'];
    expect(account(0, [1, 'header', 4, 'gap', 6], 8)).toEqual(
      reasons.map((reason, index) => [index, reason]),
    );
  });

  it('counts on through the wrap, and takes a step back as a restart', () => {
    expect(account(undefined, [65534, 1])).toEqual([
      [65534, 'ok'],
      [65535, 'missed'],
      [65536, 'missed'],
      [65537, 'ok'],
    ]);
    expect(account(undefined, [500, 0, 1]).map(([, reason]) => reason)).toEqual(['ok', 'ok', 'ok']);
  });

  it('loses no more frames than its own transmitter sent', () => {
    const events = [0, 'header', 1, 'header', 'header', 3, 'header'];
    const reasons = (settings) => account(0, events, 4, settings).map(([, reason]) => reason);
    expect(reasons({ framesBegun: () => 4 })).toEqual(['ok', 'ok', 'header', 'ok']);
    expect(reasons({}).filter((reason) => reason === 'header')).toHaveLength(4);
  });

  it('counts a long run of unreadable frames once', () => {
    expect(account(0, [...Array(200).fill('header'), 205], 206)).toHaveLength(206);
  });
});

describe('shared buffers', () => {
  const ramp = (first, count) => [Float32Array.from({ length: 2 * count }, (_, i) => first + (i >> 1))];

  it('a full ring drops whole blocks in real time, counts them and says where', () => {
    const [ring, state] = [SampleRing.create(1, 4, 2), createFeederState()];
    const feeder = new RingFeeder(ring, true, state);
    feeder.write(ramp(0, 16));
    ring.release();
    ring.release();
    feeder.write(ramp(16, 4));
    expect(feederCounters(state)).toMatchObject({ overflows: 1, lostSamples: 8 });
    expect(ring.peek(0)).toMatchObject({ lostBefore: 8, samples: ramp(16, 4) });
  });

  it('the tap keeps the newest samples', () => {
    const tap = SampleTap.create(1, 10);
    for (let first = 0; first < 28; first += 7) tap.write(ramp(first, 7));
    expect([tap.newest(3), tap.newest(99)]).toEqual([ramp(25, 3), ramp(18, 10)]);
  });
});
