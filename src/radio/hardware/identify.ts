import { quoted, TrislotError } from '../../base/errors.js';
import {
  Device,
  driverFault,
  enumerate,
  type Kwargs,
  libraryInfo,
  parseArguments,
  SoapyError,
} from '../soapysdr/index.js';
import type { DriverLog } from './driver-log.js';
import { explainOpenFailure, SetUpError } from './open-failures.js';
import type { HardwareProfile } from './profiles/profile.js';
import { isListed, loadProfile, matchProfile } from './profiles/profile-catalogue.js';

export interface KnownDevice {
  device: Device;
  profile: HardwareProfile;
  label: string;
  /** All that the driver logged while it opened. */
  openingLog: string[];
  /** It is reached through SoapyRemote. */
  isRemote: boolean;
}

/** Parses what the user gave, and refuses a driver that is not installed. */
export function checkDeviceArguments(text: string): Kwargs {
  if (!text.includes('=')) {
    throw new TrislotError(
      `the device ${quoted(text)} is not SoapySDR arguments; write them like driver=uhd or driver=virtual,imitate=b210`,
    );
  }
  const args = parseArguments(text);
  const { driver } = args;
  const { drivers } = libraryInfo();
  if (driver === undefined || drivers.includes(driver)) return args;
  if (driver === 'virtual')
    throw new TrislotError('the virtual radios are not built; run "npm rebuild trislot"');
  const source =
    driver === 'plutosdr'
      ? 'Debian 12 has none: build pothosware/SoapyPlutoSDR'
      : 'Debian: apt-cache search soapysdr-module';
  throw new TrislotError(
    `no SoapySDR module provides the driver ${quoted(driver)}; install it (${source}), or choose from ${drivers.filter((name) => name !== 'null').join(', ')}`,
  );
}

type LoggedMessages = () => Promise<string[]>;

async function refusal(
  text: string,
  args: Kwargs,
  error: SoapyError,
  messages: LoggedMessages,
): Promise<TrislotError> {
  if (driverFault()) return error;
  const listed = await enumerate(args).catch(() => []);
  const evidence = [error.message, ...(await messages()), ...listed.map(({ serial }) => `serial=${serial}`)];
  const explanation = explainOpenFailure(args['remote:driver'] ?? args.driver, evidence);
  if (explanation) return new SetUpError(`cannot open ${quoted(text)}: ${explanation}`);
  // UHD repeats the arguments, the profile's among them.
  const cause = error.message.replace(/ for -+> Device Address.*/, '');
  return new TrislotError(`cannot open ${quoted(text)}: ${cause}; "trislot devices" lists the radios`);
}

/** Opens a device with its profile's arguments, under those that the user gave. */
export function openKnownDevice(
  text: string,
  profileName: string | undefined,
  log: DriverLog,
): Promise<KnownDevice> {
  return log.during((messages) => identify(text, profileName, messages));
}

async function identify(
  text: string,
  profileName: string | undefined,
  messages: LoggedMessages,
): Promise<KnownDevice> {
  const open = (args: Kwargs): Promise<Device> =>
    Device.open(args).catch(async (error: unknown) => {
      throw error instanceof SoapyError ? await refusal(text, args, error, messages) : error;
    });
  const chosen = profileName === undefined ? undefined : loadProfile(profileName);
  const args = checkDeviceArguments(text);
  const found = args.driver === undefined ? (await enumerate(args)).at(0) : args;
  if (!found) throw new TrislotError(`no radio matches ${quoted(text)}; "trislot devices" lists the radios`);
  args.driver = found.driver;
  const driver = found['remote:driver'] ?? found.driver;

  const expected = chosen ?? matchProfile({ driver });
  let device = await open({ ...expected.deviceArguments, ...args });
  try {
    const hardwareKey = device.getHardwareKey();
    const profile = chosen ?? matchProfile({ driver, driverKey: device.getDriverKey(), hardwareKey });
    if (JSON.stringify(profile.deviceArguments) !== JSON.stringify(expected.deviceArguments)) {
      await device.close();
      device = await open({ ...profile.deviceArguments, ...args });
    }
    // A profile also serves its radio's relatives, which keep their own names.
    const { hardwareKeys } = profile.match;
    const isItsRadio = hardwareKeys.length === 0 || isListed(hardwareKeys, hardwareKey);
    const name = (isItsRadio && profile.label) || hardwareKey || driver;
    const label = driver === 'virtual' ? `virtual ${name}` : name;
    return { device, profile, label, openingLog: await messages(), isRemote: found.driver === 'remote' };
  } catch (error) {
    await device.close();
    throw error;
  }
}
