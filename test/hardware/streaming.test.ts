/** @module-tag slow */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { sampleCount } from '../../src/dsp/samples.js';
import { exchangeSamples } from '../../src/radio/hardware/exchange.js';
import { loadProfile } from '../../src/radio/hardware/profiles/profile-catalogue.js';
import { sleepMs } from '../../src/radio/thread.js';
import { describeSoapy, virtual } from '../support/soapysdr.js';
import { fillNumbered, openRadio, readNumbered, runsOf, sendNumbered, WIRE } from './loop.js';

function expectWhole({ runs, sent, gaps, error }, antennas) {
  expect(error).toBeUndefined();
  expect(gaps).toEqual([]);
  // One `at` for all: both channels start on the same sample.
  expect(runs.slice(0, antennas)).toEqual(
    Array(antennas).fill([{ at: runs[0][0].at, first: 0, length: sent }]),
  );
}

function expectClean(sensor) {
  const keys = ['samplesDropped', 'valuesPastFullScale', 'carriersLeftOn', 'burstsLeftOpen'];
  expect(keys.filter((key) => sensor(key) !== 0)).toEqual([]);
}

describeSoapy('the radio on sound devices', () => {
  it.each([
    ['b210', 2, 2],
    ['b210', 2, 1],
    ['b210', 1, 2],
    ['bladerf2', 2, 2],
    ['bladerf2', 2, 1],
    ['lime', 2, 1],
    ['lime', 1, 2],
    ['pluto', 1, 1],
  ])(
    '%s with %i TX and %i RX delivers every sample once, despite short transfers',
    async (name, txAntennas, rxAntennas) => {
      const { radio, sensor, notices } = await openRadio(name, 'short_transfers=1,timeout_every=0.03', {
        txAntennas,
        rxAntennas,
      });
      expect([radio.transmitRing.handle.antennas, radio.receiveRing.handle.antennas]).toEqual([
        txAntennas,
        rxAntennas,
      ]);
      const result = await sendNumbered(radio, 100_000);
      expectWhole(result, Math.min(txAntennas, rxAntennas));
      if (rxAntennas > txAntennas) expect(result.runs[1]).toEqual([]);
      expectClean(sensor);
      expect(notices).toEqual([]);
      expect(radio.counters()).toMatchObject({ overflows: 0, lateBursts: 0, restarts: 0 });
      if (name === 'b210') expect(sensor('bursts')).toBe(1);
    },
  );

  it('drives a B210 with the generic profile', async () => {
    const { radio } = await openRadio('b210', '', { profile: 'generic' });
    expectWhole(await sendNumbered(radio, 50_000), 2);
  });

  it.each(['b210', 'bladerf2', 'lime', 'pluto'])(
    '%s sends a lone short burst at once, and another after a pause',
    async (name) => {
      const { radio, sensor } = await openRadio(name, '', { txAntennas: 1, rxAntennas: 1 });
      const { transmitRing, receiveRing } = radio;
      const running = radio.run();
      for (const first of [0, 1000]) {
        fillNumbered(transmitRing.acquire(0), first);
        transmitRing.commit(300, 0, true);
        const numbers = [];
        while (numbers.length < 300) {
          const block = receiveRing.peek(0);
          if (!block) await sleep(1);
          if (!block) continue;
          numbers.push(...readNumbered(block.samples[0]).filter((number) => number >= 0));
          receiveRing.release();
        }
        expect(runsOf(numbers)).toEqual([{ at: 0, first, length: 300 }]);
        await sleep(120);
      }
      transmitRing.end();
      await running;
      expect([radio.counters().lateBursts, sensor('underflows')]).toEqual([0, 0]);
      expectClean(sensor);
    },
  );

  it.each([1e6, 4e6])('leads a burst in by the same time at %d S/s', async (sampleRateHz) => {
    const { radio, sensor } = await openRadio('b210', '', { sampleRateHz, rxAntennas: 0 });
    const { sent } = await sendNumbered(radio, 1);
    expect(sensor('samplesSent') - sent - 512).toBe(sampleRateHz / 1000);
  });

  it.each(['b210', 'bladerf2', 'lime', 'pluto', 'hackrf'])(
    '%s only transmits, and the last sample leaves',
    async (name) => {
      const { radio, sensor, notices } = await openRadio(name, '', {
        txAntennas: 1,
        rxAntennas: 0,
        sampleRateHz: 2e6,
      });
      expect(radio.receiveRing).toBeUndefined();
      const { sent, error } = await sendNumbered(radio, 100_000);
      expect(error).toBeUndefined();
      expect(sensor('samplesSent')).toBeGreaterThan(sent);
      expect(notices).toEqual([]);
      expectClean(sensor);
    },
  );

  it('keeps the queue of a Lime short, though the driver would take seconds', async () => {
    const { radio, sensor, observer } = await openRadio('lime');
    const aheadMs = [];
    const { runs } = await sendNumbered(radio, 400_000, () => {
      const writtenMs = sensor('samplesSent') / 1e3;
      if (writtenMs > 0) aheadMs.push(writtenMs - Number(observer.getHardwareTime()) / 1e6);
    });
    // The clock starts with the receiver, and the burst some time after.
    const mostAheadMs = runs[0][0].at / 1e3 + Math.max(...aheadMs);
    expect(mostAheadMs).toBeGreaterThan(0);
    // The profile's lead, and the write that passes it.
    expect(mostAheadMs).toBeLessThan(loadProfile('limesdr').transmit.leadMs + 10);
  });

  it('crosses from one radio to another', async () => {
    const rxDevice = virtual('bladerf2', WIRE, 'serial=2');
    const { radio } = await openRadio('lime', '', { rxDevice });
    expect(radio.info.label).toBe('virtual LimeSDR-USB to virtual bladeRF 2.0 micro');
    expectWhole(await sendNumbered(radio, 100_000), 2);
  });

  it('receives on while the main thread stands still', async () => {
    const { radio, sensor } = await openRadio('pluto', 'patience=0.3', { txAntennas: 0, rxAntennas: 1 });
    const running = radio.run();
    while (radio.receiveRing.filledBlocks === 0) await sleep(5);
    const blocks = radio.receiveRing.filledBlocks + 100;
    while (radio.receiveRing.filledBlocks < blocks) sleepMs(10);
    await radio.close();
    await running;
    expect(sensor('overflows')).toBe(0);
  });

  it('drops whole blocks at a full ring, and says how many', async () => {
    const { radio } = await openRadio('b210', '', { txAntennas: 0, rxAntennas: 1, sampleRateHz: 250e3 });
    void radio.run();
    while (radio.counters().lostSamples === 0) await sleep(10);
    let lost = 0;
    await exchangeSamples(radio, {
      consume: ({ lostBefore, samples }) => {
        lost += lostBefore;
        if (lostBefore > 0) expect(lostBefore % sampleCount(samples)).toBe(0);
        if (lost > 0) void radio.close();
      },
    });
    expect(radio.counters()).toMatchObject({ overflows: 1, lostSamples: lost });
  });
});

describeSoapy('the radio on faulty devices', () => {
  it.each(['b210', 'lime'])(
    '%s: counts an overflow exactly, and keeps the channels aligned',
    async (name) => {
      // Two overflows without a sample between them are one gap, and one before the first sample is none. So
      // the period outlasts the timed start, and the small buffer holds the clock back for a stalled reader.
      const faults = 'overflow_every=0.18,num_recv_frames=16';
      const { radio, sensor } = await openRadio(name, faults, { sampleRateHz: 500e3 });
      const { runs, gaps, error } = await sendNumbered(radio, 250_000);
      expect(error).toBeUndefined();
      expect(runs[0].length).toBeGreaterThan(1);
      expect(runs[1]).toEqual(runs[0]);
      for (const [index, run] of runs[0].slice(1).entries()) {
        const before = runs[0][index];
        expect(gaps).toContainEqual({ at: run.at, lost: run.first - before.first - before.length });
      }
      expect(radio.counters().overflows).toBe(sensor('overflows'));
      expect(radio.counters().lostSamples).toBe(
        gaps.reduce((sum, gap) => sum + (gap.at > 0 ? gap.lost : 0), 0),
      );
    },
  );

  it.each([
    ['b210', 'underflow_every=0.1', 'underflows'],
    ['b210', 'late_every=0.1', 'lateBursts'],
    ['lime', 'late_every=0.1', 'lateBursts'],
  ])('%s with %s: counts it and goes on in step', async (name, fault, counter) => {
    const { radio } = await openRadio(name, fault);
    const { runs, sent } = await sendNumbered(radio, 250_000);
    expect(radio.counters()[counter]).toBeGreaterThan(0);
    expect(runs[1]).toEqual(runs[0]);
    expect(runs[0].length).toBeGreaterThan(1);
    expect(runs[0].reduce((sum, run) => sum + run.length, 0)).toBeGreaterThan(0.85 * sent);
  });

  it.each(['b210', 'lime', 'bladerf2'])(
    '%s: closes a burst whose source stalls, and begins another',
    async (name) => {
      const { radio, sensor } = await openRadio(name, 'patience=0');
      let stalled = false;
      const { runs } = await sendNumbered(radio, 200_000, (sent) => {
        if (sent < 100_000 || stalled || sensor('samplesSent') === 0) return;
        stalled = true;
        sleepMs(400);
      });
      const { underflows, lateBursts } = radio.counters();
      expect(underflows + lateBursts).toBeGreaterThan(0);
      expect(runs[1]).toEqual(runs[0]);
      expect(runs[0].length).toBeGreaterThan(1);
      expect(runs[0].at(-1).first).toBeGreaterThan(90_000);
    },
  );

  it.each(['frozen', 'leaping', 'wild'])('loses nothing to %s timestamps', async (times) => {
    const { radio, notices } = await openRadio('b210', `times=${times}`);
    const { runs, sent, error } = await sendNumbered(radio, 150_000);
    expect(error).toBeUndefined();
    expect(runs[0]).toMatchObject([{ first: 0, length: sent }]);
    // The first leap cannot be told from a loss.
    expect(radio.counters().overflows).toBeLessThanOrEqual(times === 'leaping' ? 1 : 0);
    expect(notices.join()).toMatch(/timestamps .* make no sense/);
  });

  it.each([
    ['b210', 'rx_stall_every=0.3', 'receive'],
    ['lime', 'rx_stall_every=0.3', 'receive'],
    ['bladerf2', 'tx_stall_every=0.2', 'transmit'],
    ['pluto', 'tx_stall_every=0.2', 'transmit'],
  ])('%s with %s: restarts the dead stream', async (name, fault, noun) => {
    const { radio, notices } = await openRadio(name, fault, { txAntennas: 1, rxAntennas: 1 });
    void radio.run();
    let heard = 0;
    await exchangeSamples(radio, {
      fill: (block) => (fillNumbered(block, 0), false),
      consume: ({ samples }) => {
        if (radio.counters().restarts > 0 && samples[0][0] > 0.2 && ++heard === 20) void radio.close();
      },
    });
    expect(radio.counters().restarts).toBeGreaterThan(0);
    expect(notices.join()).toContain(`restarted the ${noun} stream`);
  });

  it('gives up on endless false overflows with a clear error', async () => {
    const { radio } = await openRadio('bladerf2', 'false_overflows=1', { txAntennas: 0 });
    await expect(radio.run()).rejects.toThrow(/receive stream .*endless overflows/);
  });

  it.each(['b210', 'bladerf2', 'lime', 'pluto'])(
    '%s: ends when unplugged, keeping what had arrived',
    async (name) => {
      const { radio } = await openRadio(name, 'unplug_after=0.4', { txAntennas: 1, rxAntennas: 1 });
      const { runs, error } = await sendNumbered(radio, Infinity);
      expect(error.message).toMatch(/still plugged in/);
      expect(runs[0][0].first).toBe(0);
      expect(radio.transmitRing.abandoned).toBe(true);
      expect(radio.receiveRing.drained).toBe(true);
    },
  );
});
