import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { packagePath } from '../../base/package.js';
import { type HardwareProfile, profileSchema } from './profile.js';

type Fields = Record<string, unknown>;

const GENERIC = 'generic';

export function profileNames(): string[] {
  return readdirSync(packagePath('hw-profiles')).flatMap((file) => /^(.*)\.json$/.exec(file)?.[1] ?? []);
}

function builtInFields(text: string): Fields {
  const aliases = { bladerf: 'bladerf2', lime: 'limesdr', plutosdr: 'pluto', uhd: 'b210', rtl: 'rtlsdr' };
  const name = chooseName('profile', text, profileNames(), aliases);
  return withInherited(JSON.parse(readFileSync(packagePath(`hw-profiles/${name}.json`), 'utf8')) as Fields);
}

/** The sections `transmit` and `receive` are inherited field by field; everything else as a whole. */
function withInherited(own: Fields): Fields {
  if (typeof own.extends !== 'string') return own;
  const base = builtInFields(own.extends);
  const section = (key: string): Fields => ({ ...(base[key] as Fields), ...(own[key] as Fields) });
  return { ...base, label: undefined, ...own, transmit: section('transmit'), receive: section('receive') };
}

/** A built-in profile by name, or a user's file. */
export function loadProfile(nameOrPath: string): HardwareProfile {
  const isFile = /[./\\]/.test(nameOrPath);
  if (!isFile) return profileSchema.parse(builtInFields(nameOrPath));
  if (!existsSync(nameOrPath)) throw new TrislotError('no such profile');
  return profileSchema.parse(withInherited(JSON.parse(readFileSync(nameOrPath, 'utf8')) as Fields));
}

export interface DeviceIdentity {
  /** The value of `driver=`, or behind SoapyRemote of `remote:driver=`. */
  driver?: string;
  driverKey?: string;
  hardwareKey?: string;
}

export function isListed(list: string[], value: string | undefined): boolean {
  return list.some((entry) => entry.toLowerCase() === value?.toLowerCase());
}

/** The hardware key counts most, and the driver's name least: one driver can serve very different radios. */
export function matchProfile({ driver, driverKey, hardwareKey }: DeviceIdentity): HardwareProfile {
  let best = { score: 0, profile: loadProfile(GENERIC) };
  for (const profile of profileNames().map(loadProfile)) {
    const { drivers, driverKeys, hardwareKeys } = profile.match;
    const score =
      4 * Number(isListed(hardwareKeys, hardwareKey)) +
      2 * Number(isListed(driverKeys, driverKey)) +
      Number(isListed(drivers, driver));
    if (score > best.score) best = { score, profile };
  }
  return best.profile;
}
