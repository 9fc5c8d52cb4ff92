import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { z } from 'zod';
import { quoted, TrislotError } from '../../../base/errors.js';
import { chooseName } from '../../../base/names.js';
import { packagePath } from '../../../base/package.js';
import { parseStructuredText } from '../../../files/structured-file.js';
import { readTextFile } from '../../../files/text-file.js';
import {
  type HardwareProfile,
  PROFILE_VERSION,
  type ProfileFile,
  profileFileSchema,
  profileSchema,
} from './profile.js';

const GENERIC = 'generic';
const ALIASES = { bladerf: 'bladerf2', lime: 'limesdr', plutosdr: 'pluto', uhd: 'b210', rtl: 'rtlsdr' };

export function profileNames(): string[] {
  return readdirSync(packagePath('hw-profiles')).flatMap((file) => /^(.*)\.json$/.exec(file)?.[1] ?? []);
}

function builtIn(text: string): HardwareProfile {
  const name = chooseName('profile', text, profileNames(), ALIASES);
  const fields: unknown = JSON.parse(readFileSync(packagePath(`hw-profiles/${name}.json`), 'utf8'));
  return name === GENERIC ? profileSchema.parse(fields) : withInherited(profileFileSchema.parse(fields));
}

/** The sections `transmit` and `receive` are inherited field by field; every other field as a whole. */
function withInherited(own: ProfileFile): HardwareProfile {
  const base = builtIn(own.extends ?? GENERIC);
  const [transmit, receive] = [
    { ...base.transmit, ...own.transmit },
    { ...base.receive, ...own.receive },
  ];
  return profileSchema.parse({ ...base, ...own, transmit, receive });
}

/** A built-in profile by name, or a user's file in JSON or YAML. */
export function loadProfile(nameOrPath: string): HardwareProfile {
  const isFile =
    /[./\\]/.test(nameOrPath) || (!profileNames().includes(nameOrPath) && existsSync(nameOrPath));
  if (!isFile) return builtIn(nameOrPath);
  const text = readTextFile(nameOrPath, { what: 'hardware profile', maxBytes: 2 ** 16 });
  const title = `the hardware profile ${quoted(nameOrPath)}`;
  const { version } = parseStructuredText(text, z.looseObject({ version: z.int().min(1) }), title);
  if (version > PROFILE_VERSION) {
    throw new TrislotError(
      `${title} has version ${version}, and this release reads ${PROFILE_VERSION}; upgrade trislot`,
    );
  }
  return withInherited(parseStructuredText(text, profileFileSchema, title));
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

/** The hardware key counts most. The driver's name may not suffice, as one driver can serve very different radios. */
export function matchProfile({ driver, driverKey, hardwareKey }: DeviceIdentity): HardwareProfile {
  const profiles = profileNames().map(builtIn);
  const byDriver = ({ match }: HardwareProfile): boolean =>
    isListed(match.drivers, driver) && (driverKey === undefined || match.driverSuffices);
  return (
    profiles.find(({ match }) => isListed(match.hardwareKeys, hardwareKey)) ??
    profiles.find(({ match }) => isListed(match.driverKeys, driverKey)) ??
    profiles.find(byDriver) ??
    builtIn(GENERIC)
  );
}
