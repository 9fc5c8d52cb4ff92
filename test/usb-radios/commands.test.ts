import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { mainScript } from '../support/cli.js';
import {
  DEVICES,
  describeRealDrivers,
  folderFor,
  runOverStandIn,
  trislotOver,
  YIELDING_CLOCK,
} from './harness.js';
import {
  expectNeverLouder,
  expectReceived,
  expectSilent,
  expectTransmitted,
  gainsPlayed,
  only,
  openings,
  TRANSMITTERS,
  TUNING,
} from './record.js';

const LOOPS = ['b210', 'bladerf'];

describeRealDrivers('the commands through the real drivers', () => {
  it.concurrent.for(LOOPS)('the cabled suite of the %s passes', async (radio, context) => {
    const gainDb = TRANSMITTERS[radio].cableGainDb;
    const suite = packagePath(`examples/regression/${radio}-cabled.yaml`);
    const command = ['regress', suite, '--freq', '915M', '--tx-gain', `${gainDb}`];
    const { status, stdout, stderr, events } = await trislotOver(radio, command, {
      cwd: folderFor(context),
      env: YIELDING_CLOCK,
    });
    expect(status, stdout + stderr).toBe(0);
    expect(openings(events, radio)).toHaveLength(3);
    for (const opening of openings(events, radio)) {
      expect(gainsPlayed(opening, 0)).toEqual([gainDb]);
      expectNeverLouder(opening, gainDb);
      expectReceived(opening, { chains: 1, rateHz: 2e6 });
      expectSilent(opening);
    }
  });

  it.concurrent.for(LOOPS)('doctor finds the cabled %s in order', async (radio) => {
    const gainDb = TRANSMITTERS[radio].cableGainDb;
    const result = await trislotOver(
      radio,
      `doctor --device ${DEVICES[radio]} ${TUNING} --tx-gain ${gainDb} --json`,
    );
    const { findings, measurements } = result.json();
    // The host check is of the computer that runs the tests.
    expect(findings.filter(({ check, status }) => check !== 'host' && status !== 'ok')).toEqual([]);
    expect(measurements.framesOk).toBeGreaterThan(0);
    // The cable's crossed paths are 0.5 and 0.3 of its straight ones.
    const [[straight, into0], [into1]] = measurements.pathSnrDb;
    expect(into0 - straight).toBeCloseTo(20 * Math.log10(0.5), 0);
    expect(into1 - straight).toBeCloseTo(20 * Math.log10(0.3), 0);
    for (const opening of openings(result.events, radio)) {
      expect([gainsPlayed(opening, 0), gainsPlayed(opening, 1)]).toEqual([[gainDb], [gainDb]]);
      expectNeverLouder(opening, gainDb);
      expectReceived(opening, { chains: 2 });
      expectSilent(opening);
    }
  });

  it.concurrent('doctor prints the gain that the bladeRF really has by default', async () => {
    const result = await trislotOver('bladerf', `doctor --device ${DEVICES.bladerf} ${TUNING} --json`);
    const { message } = result.json().findings.find(({ check }) => check === 'radio');
    expect(message).toContain('2 TX at -23, -23 dB');
    expectTransmitted(openings(result.events, 'bladerf')[0], { chains: 2 });
    expectNeverLouder(result.events, -23);
  });

  it.concurrent.for([
    ['b210', 2],
    ['bladerf', 2],
    ['rtlsdr', 1],
  ])('rx records from the %s, and keys no transmitter', async ([radio, chains], context) => {
    const cwd = folderFor(context);
    const command = `rx --device ${DEVICES[radio]} ${TUNING} --rx-antennas ${chains} --duration 0.3 --record a.cf32 --json`;
    const result = await trislotOver(radio, command, { cwd });
    // A slow host ends the run early.
    const { samples } = result.json();
    expect(samples, result.stderr).toBeGreaterThan(0);
    expect(statSync(join(cwd, 'a.cf32')).size).toBe(samples * 8 * chains);
    expectReceived(openings(result.events, radio)[0], { chains });
    expect(only(result.events, 'txOn')).toEqual([]);
  });

  it.concurrent('rx counts no overflow when the bladeRF starts with a full queue', async () => {
    const command = `rx --device ${DEVICES.bladerf} ${TUNING} --duration 0.1 --json`;
    const result = await trislotOver('bladerf', command, { env: { MOCK_STALE_RX: '1' } });
    expect(result.json()).toMatchObject({ overflows: 0, lostSamples: 0 });
  });

  // A HackRF holds its samples for over half a second.
  it.concurrent('compare sends each point of a sweep on the HackRF at its own gain', async () => {
    const radios = `--device ${DEVICES.hackrf} --rx-device ${DEVICES.rtlsdr} ${TUNING}`;
    const command = `compare ${radios} --code siso --sweep-gain 10,20 --frames 30 --json`;
    const result = await trislotOver('hackrf,rtlsdr', command);
    expect(gainsPlayed(openings(result.events, 'hackrf')[0], 0)).toEqual([10, 20]);
    const [quiet, loud] = result.json().points;
    expect(loud.meanSnrDb - quiet.meanSnrDb).toBeGreaterThan(7);
  });

  it.concurrent.for(LOOPS)('compare sweeps the gain of the %s without --tx-gain', async (radio) => {
    const { cableGainDb, lowestGainDb } = TRANSMITTERS[radio];
    const sweep = [cableGainDb - 10, cableGainDb];
    const command = `compare --device ${DEVICES[radio]} ${TUNING} --sweep-gain ${sweep} --frames 30 --json`;
    const result = await trislotOver(radio, command);
    expect(result.status, result.stderr).toBe(0);
    const [opening] = openings(result.events, radio);
    for (const chain of [0, 1]) {
      expect(gainsPlayed(opening, chain).filter((gainDb) => gainDb !== lowestGainDb)).toEqual(sweep);
    }
    expectNeverLouder(opening, cableGainDb);
    expectSilent(opening);
    const [quiet, loud] = result.json().points;
    expect(Math.abs(loud.meanSnrDb - quiet.meanSnrDb - 10)).toBeLessThan(1);
  });

  it.concurrent.for(LOOPS)("the page's gain control moves the %s without --tx-gain", async (radio) => {
    const { cableGainDb: loud, lowestGainDb: lowest } = TRANSMITTERS[radio];
    const steps = [
      [loud, loud - 5],
      [lowest, lowest],
    ];
    const demo = `demo --device ${DEVICES[radio]} ${TUNING} --port 0 --no-open --json`.split(' ');
    const client = [process.execPath, packagePath('test/usb-radios/turn-gain.mjs'), JSON.stringify(steps)];
    const result = await runOverStandIn(radio, [...client, mainScript, ...demo], { env: YIELDING_CLOCK });
    expect(result.status, result.stderr).toBe(0);
    expect(result.json().framesOk).toBeGreaterThan(0);
    const [opening] = openings(result.events, radio);
    expect(gainsPlayed(opening, 0)).toEqual([lowest, loud, lowest]);
    expect(gainsPlayed(opening, 1)).toEqual([lowest, loud - 5, lowest]);
    expectNeverLouder(opening, loud);
    expectSilent(opening);
  });
});
