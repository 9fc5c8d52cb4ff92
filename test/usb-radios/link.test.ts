import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import {
  DEVICES,
  describeRealDrivers,
  folderFor,
  jobsOver,
  LONG_BUFFER_CLOCK,
  trislotOver,
  YIELDING_CLOCK,
} from './harness.js';
import {
  expectReceived,
  expectTransmitted,
  FREQUENCY_HZ,
  openings,
  RATE_HZ,
  TRANSMITTERS,
  TUNING,
} from './record.js';

function fileToSend(context, length = 15_000) {
  const cwd = folderFor(context);
  const bytes = Buffer.from(new Random(1).bytes(length));
  writeFileSync(join(cwd, 'sent'), bytes);
  const arrived = (name = 'heard') =>
    existsSync(join(cwd, name)) && readFileSync(join(cwd, name)).equals(bytes);
  return { cwd, arrived };
}

const linkOn = (radio) =>
  `link --device ${DEVICES[radio]} ${TUNING} --tx-gain ${TRANSMITTERS[radio].cableGainDb} --in sent --out heard`;

describeRealDrivers('a file through the real drivers', () => {
  it.concurrent.for([
    ['b210', 1],
    ['b210', 2],
    ['bladerf', 1],
    ['bladerf', 2],
  ])('crosses the %s from two antennas to %i', async ([radio, rxAntennas], context) => {
    const { cwd, arrived } = fileToSend(context);
    const command = `${linkOn(radio)} --code trislot --rx-antennas ${rxAntennas}`;
    const { status, stderr, events } = await trislotOver(radio, command, { cwd, env: YIELDING_CLOCK });
    expect([status, arrived()], stderr).toEqual([0, true]);
    const [opening] = openings(events, radio);
    expectTransmitted(opening, { chains: 2, gainDb: TRANSMITTERS[radio].cableGainDb });
    expectReceived(opening, { chains: rxAntennas });
  });

  it.concurrent.for(['b210', 'bladerf'])(
    'crosses the %s on one channel, then on two in the same process',
    async (radio, context) => {
      const { cwd, arrived } = fileToSend(context);
      const gainDb = TRANSMITTERS[radio].cableGainDb;
      const shared = {
        device: DEVICES[radio],
        frequencyHz: FREQUENCY_HZ,
        sampleRateHz: RATE_HZ,
        txGainsDb: [gainDb],
        inputPath: 'sent',
      };
      const jobs = [
        ['link', { ...shared, code: 'siso', rxAntennas: 1, outputPath: 'first' }],
        ['link', { ...shared, code: 'trislot', rxAntennas: 2, outputPath: 'second' }],
      ];
      const { status, stderr, events } = await jobsOver(radio, jobs, { cwd, env: YIELDING_CLOCK });
      expect([status, arrived('first'), arrived('second')], stderr).toEqual([0, true, true]);
      for (const chains of [1, 2]) {
        const opening = openings(events, radio)[chains - 1];
        expectTransmitted(opening, { chains, gainDb });
        expectReceived(opening, { chains });
      }
    },
  );

  it.concurrent.for(Object.keys(TRANSMITTERS))(
    'crosses from the %s to an RTL-SDR',
    async (radio, context) => {
      // It fits one buffer of the HackRF, whose driver puts zeros between buffers when the host is late.
      const { cwd, arrived } = fileToSend(context, 4000);
      const { chains, cableGainDb } = TRANSMITTERS[radio];
      const command = `${linkOn(radio)} --code ${chains > 1 ? 'trislot' : 'siso'} --rx-device ${DEVICES.rtlsdr}`;
      const { status, stderr, events } = await trislotOver(`${radio},rtlsdr`, command, {
        cwd,
        env: LONG_BUFFER_CLOCK,
      });
      expect([status, arrived()], stderr).toEqual([0, true]);
      expectTransmitted(openings(events, radio)[0], { chains, gainDb: cableGainDb });
      expectReceived(openings(events, 'rtlsdr')[0], { chains: 1 });
    },
  );

  it.concurrent.for([
    ['MOCK_RX_SLIP', '0.14.0', 'trislot'],
    ['MOCK_NOW_GAP', '0.15.3', 'trislot'],
    ['MOCK_NOW_GAP', '0.15.3', 'siso'],
  ])(
    'arrives in spite of %s on FPGA %s with %s, or the version is blamed',
    async ([fault, fpga, code], context) => {
      const { cwd, arrived } = fileToSend(context);
      const command = `${linkOn('bladerf')} --code ${code} --rx-antennas 2`;
      const { status, stderr } = await trislotOver('bladerf', command, {
        cwd,
        env: { ...YIELDING_CLOCK, [fault]: '1', MOCK_FPGA: fpga },
      });
      expect(status === 0, stderr).toBe(arrived());
      expect(stderr).not.toMatch(/plugged in|raise --tx-gain/);
      if (arrived()) return;
      const ours = stderr.split('\n').filter((line) => line.startsWith('trislot: '));
      expect(
        ours.filter((line) => line.includes(`FPGA ${fpga}`) || line.includes('SoapyBladeRF 0.4.1')),
        stderr,
      ).not.toEqual([]);
    },
  );
});
