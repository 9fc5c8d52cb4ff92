import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import {
  loadProfile,
  matchProfile,
  profileNames,
} from '../../src/radio/hardware/profiles/profile-catalogue.js';
import { scratchFolder } from '../support/cli.js';

function loadText(text) {
  const path = join(scratchFolder(), 'mine.yaml');
  writeFileSync(path, text);
  return loadProfile(path);
}

describe('hardware profiles', () => {
  it.each(profileNames())('%s says where each of its values comes from', (name) => {
    const own = JSON.parse(readFileSync(packagePath(`hw-profiles/${name}.json`), 'utf8'));
    const paths = Object.keys(own)
      .filter((key) => !['version', 'name', 'label', 'extends', 'provenance', 'notes'].includes(key))
      .flatMap((key) =>
        ['match', 'transmit', 'receive'].includes(key)
          ? Object.keys(own[key]).map((field) => `${key}.${field}`)
          : key,
      );
    expect(Object.values(loadProfile(name).provenance).flat().sort()).toEqual(paths.sort());
    expect(own.name).toBe(name);
  });

  it.each([
    ['uhd', 'b200', 'B210', 'b210'],
    ['other', 'b200', 'B200mini', 'b210'],
    ['bladerf', 'bladeRF', 'bladerf2', 'bladerf2'],
    ['lime', 'FX3', 'LimeSDR-USB', 'limesdr'],
    ['lime', 'FT601', 'LimeSDR-Mini_v2', 'limesdr-mini'],
    ['plutosdr', 'PlutoSDR', 'ADALM-PLUTO', 'pluto'],
    ['rtlsdr', 'RTLSDR', 'E4000', 'rtlsdr'],
    ['hackrf', 'HackRF', 'Jawbreaker', 'hackrf'],
    ['uhd', 'x300', 'X310', 'generic'],
    ['airspy', 'Airspy', 'Airspy', 'generic'],
  ])('driver %s with keys %s and %s gets %s', (driver, driverKey, hardwareKey, name) => {
    expect(matchProfile({ driver, driverKey, hardwareKey }).name).toBe(name);
  });

  it("lets a user's file change single values of a built-in one", () => {
    const profile = loadText(
      '\ufeffversion: 1\r\nname: mine\r\nextends: B210\r\ntransmit:\r\n  lead_ms: 20\r\n',
    );
    expect(profile).toMatchObject({
      name: 'mine',
      loOffset: 'driver',
      transmit: { leadMs: 20, timed: true },
      receive: { timedStart: true },
    });
  });

  it.each([
    ['version: 2\nname: x\nfuture: true', /has version 2.*upgrade/],
    ['name: x', /version is missing/],
    ['version: 1\nname: x\ntransmit:\n  leadMs: -1', /line 4: transmit.leadMs/],
    ['version: 1\nname: x\nsampleRateHs: 1e6', /did you mean sampleRateHz/],
    ['version: 1\nname: x\nextends: x310', /unknown profile "x310"; choose from b210/],
  ])('refuses %j', (text, message) => {
    expect(() => loadText(text)).toThrow(message);
  });
});
