// What reaches the chip, where a driver reports one thing and does another.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { exchangeSamples } from '../../src/radio/hardware/exchange.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { closingSummary, describeSoapy, virtual } from '../support/soapysdr.js';
import { openRadio, sendNumbered } from './loop.js';

const OLD_BLADERF_DRIVER = 'driver_version=0.4.1';

/** Every sample arrived once and in order, on each of the first `antennas`. */
function expectWhole({ runs, sent, gaps, error }, antennas) {
  expect([error, gaps]).toEqual([undefined, []]);
  expect(runs.slice(0, antennas)).toMatchObject(Array(antennas).fill([{ first: 0, length: sent }]));
}

describeSoapy('the transmit gain that reaches the chip', () => {
  it('is the lowest on a bladeRF, also when a process opens it again', async () => {
    for (let opening = 0; opening < 2; opening++) {
      const { radio, observer, sensor } = await openRadio('bladerf2', '', { rxAntennas: 0 });
      await sendNumbered(radio, 1);
      expect([sensor('loudestGainDb'), radio.gains().txGainsDb]).toEqual([-23, [-23, -23]]);
      await radio.close();
      await observer.close();
    }
  });

  it('may read back a little off on a Lime, whose lowest gain comes from a whole code', async () => {
    const { radio } = await openRadio('lime', 'iamp=23', { txAntennas: 1, rxAntennas: 0 });
    expect(radio.gains().txGainsDb[0]).toBeCloseTo(-11.67, 1);
  });

  it('is nothing on a Lime that only receives', async () => {
    const { radio, sensor } = await openRadio('lime', '', { txAntennas: 0 });
    await exchangeSamples(radio, { consume: () => void radio.close() });
    expect(sensor('calibrationTones')).toBe(0);
  });

  it('is refused when the driver reads back more than was asked for', async () => {
    const profile = join(scratchFolder(), 'exact.yaml');
    writeFileSync(profile, 'version: 1\nname: exact\nextends: limesdr\ntransmit: { gainErrorDb: 0 }');
    const run = await trislot([
      'tx',
      '--device',
      virtual('lime', 'iamp=23'),
      '--freq',
      '915M',
      '--frames',
      '1',
      '--profile',
      profile,
    ]);
    expect([run.status, run.stderr]).toEqual([
      2,
      expect.stringMatching(/-11.67\d* dB .* -12 dB was asked for, so it does not transmit/),
    ]);
  });

  it('follows a change on a bladeRF that began at its lowest', async () => {
    const { radio, sensor } = await openRadio('bladerf2', '', { rxAntennas: 0 });
    await radio.setGains({ txGainsDb: [-10] });
    await sendNumbered(radio, 1);
    expect(sensor('loudestGainDb')).toBe(-10);
  });

  it.each([
    ['b210', '', 10.2, 10],
    ['bladerf2', '', 10.6, 10],
    ['lime', 'iamp=22', 31, 30],
  ])('on %s %s is never above the %d dB asked for', async (name, extras, askedDb, gainDb) => {
    const request = { txAntennas: 1, rxAntennas: 0, txGainsDb: [askedDb] };
    const { radio, sensor } = await openRadio(name, extras, request);
    await sendNumbered(radio, 1);
    expect([sensor('loudestGainDb'), radio.gains().txGainsDb]).toEqual([gainDb, [gainDb]]);
  });
});

describeSoapy('the end of a transmission', () => {
  it('leaves a HackRF before its transfers are cancelled', async () => {
    const device = virtual('hackrf', 'summary=1,patience=20');
    const { status, stderr } = await trislot(`tx --device ${device} --freq 915M --code siso --frames 5`);
    expect(status, stderr).toBe(0);
    expect(closingSummary(stderr)).toMatchObject({ loudestGainDb: 0, samplesDropped: 0 });
  });

  it.each(['', OLD_BLADERF_DRIVER])('leaves a bladeRF before its stream closes %s', async (extras) => {
    const { radio, sensor } = await openRadio('bladerf2', extras, { txAntennas: 1, rxAntennas: 0 });
    const { sent } = await sendNumbered(radio, 200_000);
    expect([sensor('samplesSent') > sent, sensor('samplesDropped')]).toEqual([true, 0]);
  });
});

describeSoapy('the analogue filters of a B210', () => {
  it.each([1, 2])('are 1.25 times the rate once %i channels stream', async (antennas) => {
    const { sensor } = await openRadio('b210', '', { txAntennas: antennas, rxAntennas: antennas });
    expect([sensor('txFilterHz'), sensor('rxFilterHz')]).toEqual([1.25e6, 1.25e6]);
  });
});

describeSoapy('a bladeRF whose driver always uses timestamps', () => {
  const open = (fpga, txAntennas, rxAntennas) =>
    openRadio('bladerf2', `${OLD_BLADERF_DRIVER},fpga_version=${fpga}`, { txAntennas, rxAntennas });

  it.each([
    ['0.16.0', 2, 2],
    ['0.15.3', 1, 1],
    ['0.14.0', 1, 2],
  ])('with FPGA %s, %i TX and %i RX delivers every sample', async (fpga, txAntennas, rxAntennas) => {
    const { radio, notices } = await open(fpga, txAntennas, rxAntennas);
    expectWhole(await sendNumbered(radio, 50_000), txAntennas);
    expect([radio.counters().overflows, notices]).toEqual([0, []]);
  });

  it('names the driver, the FPGA and the remedy where two transmitters must leave gaps', async () => {
    const { radio, notices, sensor } = await open('0.15.3', 2, 0);
    await sendNumbered(radio, 1);
    expect(sensor('messageGaps')).toBeGreaterThan(0);
    expect(notices).toEqual([expect.stringMatching(/0\.4\.1.*FPGA 0\.15\.3.*0\.4\.2/)]);
  });

  it('says nothing of an old FPGA under a driver that turns timestamps off', async () => {
    const { radio, notices } = await openRadio('bladerf2', 'fpga_version=0.14.0');
    expectWhole(await sendNumbered(radio, 50_000), 2);
    expect(notices).toEqual([]);
  });
});
