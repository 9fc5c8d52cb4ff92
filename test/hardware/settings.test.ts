import { Command } from 'commander';
import { describe, expect, it } from 'vitest';
import { addOptions, requestOf } from '../../src/cli/link-options.js';
import { captureSounding } from '../../src/lab/doctor/capture.js';
import { analyseSounding } from '../../src/lab/doctor/sounding.js';
import { RADIO_OPTIONS } from '../../src/link/options/table.js';
import { exchangeSamples } from '../../src/radio/hardware/exchange.js';
import { openHardware } from '../../src/radio/hardware/open.js';
import { describeSoapy, virtual } from '../support/soapysdr.js';
import { openRadio, sendNumbered } from './loop.js';

describeSoapy('opening a radio', () => {
  it.each([
    ['b210', { frequencyHz: undefined }, /only on an explicit frequency; give --freq/],
    [
      'pluto',
      { antennaUser: 'the code abbasi' },
      /the code abbasi needs 2 transmit antennas, but the virtual PlutoSDR has 1; use --code siso/,
    ],
    ['rtlsdr', {}, /RTL-SDR cannot transmit/],
    ['hackrf', { txAntennas: 1 }, /cannot transmit and receive at once.*--rx-device/],
    ['b210', { rxAntennas: 3 }, /3 receive antennas were asked for/],
    ['b210', { sampleRateHz: 40e6 }, /limit with 2 channels is 30.72 MS\/s/],
    ['b210', { frequencyHz: 7e9 }, /it is tuned to 6 GHz/],
    ['pluto', { txAntennas: 1, frequencyHz: 100e6 }, /cannot transmit at 100 MHz/],
    ['hackrf', { txAntennas: 1, rxAntennas: 0, sampleRateHz: 25e6 }, /cannot transmit at 25 MS\/s/],
    ['b210', { txGainsDb: [90] }, /from 0 to 89.75 dB, not 90/],
    ['b210', { rxGainsDb: [1, 2] }, /2 receive gains for 1 antenna/],
    ['lime', { rxPorts: ['RX2'] }, /unknown receive port "RX2"; choose from LNAL/],
    ['b210', { clockSource: 'atomic' }, /choose from internal, external/],
    ['x310', {}, /unknown imitate=x310; choose from b210/],
    ['b210,snr=high', {}, /snr must be a plain number/],
    ['b210', { device: 'b210' }, /not SoapySDR arguments/],
    ['b210', { device: 'driver=absent' }, /no SoapySDR module provides the driver "absent"/],
  ])('%s refuses %j', async (name, changes, message) => {
    const request = { device: virtual(name), frequencyHz: 915e6, txAntennas: 2, rxAntennas: 1, ...changes };
    await expect(openHardware(request)).rejects.toThrow(message);
  });

  it.each([
    ['b210', 0],
    ['bladerf2', -23],
    ['lime', -12],
  ])('%s starts at its lowest transmit gain, without AGC, on every channel', async (name, lowestDb) => {
    const { radio, observer } = await openRadio(name, '', { rxAntennas: 1 });
    expect(radio.gains()).toEqual({ txGainsDb: [lowestDb, lowestDb], rxGainsDb: [30] });
    expect([0, 1].map((index) => observer.channel('rx', index).getGainMode())).toEqual([false, false]);
  });

  it('sets a rate that the reported range of a B210 leaves out', async () => {
    expect((await openRadio('b210', '', { sampleRateHz: 20e6 })).radio.info.sampleRateHz).toBe(20e6);
  });

  it('reads a rounded rate back, and says so', async () => {
    const { radio, notices } = await openRadio('b210', 'master_clock_rate=16e6', { sampleRateHz: 3e6 });
    expect(radio.info.sampleRateHz).toBe(3.2e6);
    expect(notices).toEqual(['the virtual USRP B210 runs at 3.2 MS/s, not 3 MS/s']);
  });

  it('chooses the ports of a Lime by frequency, unless told', async () => {
    const { observer } = await openRadio('lime', '', { frequencyHz: 2.4e9, rxPorts: ['lnaw', 'LNAH'] });
    const ports = ['tx', 'rx'].flatMap((direction) =>
      [0, 1].map((index) => observer.channel(direction, index).getAntenna()),
    );
    expect(ports).toEqual(['BAND2', 'BAND2', 'LNAW', 'LNAH']);
  });

  it('closes before it has run, and twice', async () => {
    const { radio, sensor } = await openRadio('b210');
    await Promise.all([radio.close(), radio.close()]);
    await radio.run();
    expect([radio.receiveRing.drained, sensor('samplesSent')]).toEqual([true, 0]);
  });
});

describeSoapy('levels and tuning', () => {
  it('changes each gain while streaming', async () => {
    const { radio } = await openRadio('b210');
    let [change, last] = [];
    await exchangeSamples(radio, {
      fill: (block) => (block.forEach((antenna) => antenna.fill(0.1)), false),
      consume: ({ samples }) => {
        const levels = samples.map((antenna) => antenna[0]);
        if (levels[0] > 0.05) change ??= radio.setGains({ txGainsDb: [6.1, 0], rxGainsDb: [30, 10] });
        if (last || levels[0] < 0.15 || levels[1] > 0.05) return;
        last = levels;
        void radio.close();
      },
    });
    expect(await change).toEqual({ txGainsDb: [6, 0], rxGainsDb: [30, 10] });
    expect(last).toEqual([expect.closeTo(0.1995, 3), expect.closeTo(0.01, 3)]);
  });

  it('never sends a value past full scale', async () => {
    const { radio, sensor } = await openRadio('bladerf2', '', { rxAntennas: 0 });
    await exchangeSamples(radio, { fill: (block) => (block[1].set([1, -7, NaN, Infinity, 0.5]), true) });
    expect([sensor('peak'), sensor('valuesPastFullScale')]).toEqual([expect.closeTo(0.99), 0]);
  });

  it('finds a receive gain that does not clip', async () => {
    const { radio } = await openRadio('b210', '', { txGainsDb: [20, 5], rxGainsDb: 'auto' });
    const peaks = (await captureSounding(radio)).map((antenna) => antenna.reduce((a, b) => Math.max(a, b)));
    expect(peaks.filter((peak) => peak < 0.2 || peak > 0.7)).toEqual([]);
  });

  it('says when the receiver clips', async () => {
    const { radio, notices } = await openRadio('b210', '', { txGainsDb: [20] });
    await sendNumbered(radio, 400_000);
    expect(notices).toEqual([expect.stringContaining('the receiver clips')]);
  });

  it.each([
    ['b210', 'rtlsdr,ppm=-40', { loOffsetHz: 100e3, rxPpm: -40 }],
    ['bladerf2,ppm=25', 'b210', { loOffsetHz: -700e3, ppm: 25 }],
  ])('from %s to %s, %j leaves the signal on frequency', async (sender, listener, changes) => {
    const rxDevice = virtual(listener, 'serial=2,patience=20');
    const { radio, observer } = await openRadio(sender, '', {
      txAntennas: 1,
      rxAntennas: 1,
      rxDevice,
      ...changes,
    });
    expect(observer.channel('tx').getFrequency('RF')).toBeCloseTo(
      (915e6 + changes.loOffsetHz) / (1 + 1e-6 * (changes.ppm ?? 0)),
      0,
    );
    const { frequencyErrorCycles, pathSnr } = analyseSounding(await captureSounding(radio), 1);
    expect(Math.abs(frequencyErrorCycles * 1e6)).toBeLessThan(30);
    expect(pathSnr[0][0]).toBeGreaterThan(300);
  });
});

describe('the radio options', () => {
  const parse = (...args) => {
    const command = new Command().exitOverride();
    addOptions(command, RADIO_OPTIONS);
    return requestOf(command.parse(args, { from: 'user' }).opts());
  };

  it('are read as people type them', () => {
    expect(
      parse(
        '--freq',
        '2.4 GHz',
        '--tx-gain',
        '-12dB, 5',
        '--rx-gain',
        'AUTO',
        '--ppm',
        '-2.5ppm',
        '--lo-offset',
        '-1M',
      ),
    ).toMatchObject({
      frequencyHz: 2.4e9,
      txGainsDb: [-12, 5],
      rxGainsDb: 'auto',
      ppm: -2.5,
      loOffsetHz: -1e6,
    });
  });

  it.each([
    [['--tx-gain', '20,5'], /ambiguous/],
    [['--rx-gain', '20,'], /cannot read --rx-gain/],
    [['--rx-ppm', '3'], /describe --rx-device/],
  ])('refuse %j', (args, message) => {
    expect(() => parse(...args)).toThrow(message);
  });
});
