import { formatQuantity } from '../../base/quantities.js';
import type { KnownDevice } from './identify.js';

/** A known fault of this driver, FPGA or connection that the settings bring within reach. */
export interface Flaw {
  /** The cause and the remedy, in one line. */
  message: string;
  /** It spoils the signal whenever two channels transmit, at any gain. */
  spoilsTwoTransmitters?: boolean;
}

/** What is asked of one device. */
export interface Usage {
  txAntennas: number;
  rxAntennas: number;
  sampleRateHz: number;
}

export interface AdaptedDevice extends KnownDevice {
  flaws: Flaw[];
  /** The driver reports overflows that lose nothing, so only a leap in time counts. This is why, with the remedy. */
  falseOverflows?: string;
}

/** UHD's B200_MAX_RATE_USB2 at four bytes a sample, shared by all channels in both directions. */
const USB2_RATE_HZ = 53_248_000 / 4;
const BLADERF_REMEDY = 'install SoapyBladeRF 0.4.2 or later, which can stream without timestamps';

/** An unreadable version counts as old. */
function isBefore(version: string, fixedIn: number[]): boolean {
  const parts = /(\d+)\.(\d+)\.(\d+)/.exec(version)?.slice(1).map(Number) ?? [0, 0, 0];
  const differs = parts.findIndex((part, index) => part !== fixedIn[index]);
  return differs >= 0 && parts[differs] < fixedIn[differs];
}

/** SoapyBladeRF up to 0.4.1 lists three stream arguments. Later ones add `meta`, under an empty key by mistake. */
function ignoresMetaArgument({ device, profile }: KnownDevice): boolean {
  if (profile.transmit.streamArguments.meta !== 'normal') return false;
  const keys = device
    .channel('tx')
    .getStreamArgsInfo()
    .map(({ key }) => key);
  return keys.includes('buflen') && !keys.includes('meta') && !keys.includes('');
}

/** Works round what timestamps do on an old bladeRF FPGA (Nuand/bladeRF commits 891b4041 and 73009489). */
function withForcedTimestamps(known: KnownDevice, { txAntennas, rxAntennas }: Usage): AdaptedDevice {
  const fpga = known.device.getHardwareInfo().fpga_version ?? 'of unknown version';
  const cause = `SoapyBladeRF 0.4.1 and older always use timestamps, with which FPGA ${fpga}`;
  const gapsWithoutTimes = isBefore(fpga, [0, 16, 0]);
  // Writes with times avoid the gaps. On two channels they cannot: libbladeRF before 2024.05 counts that time double.
  const timed = gapsWithoutTimes && txAntennas === 1;
  const gaps: Flaw = {
    message: `${cause} may leave gaps in what two antennas transmit; ${BLADERF_REMEDY}, or use --code siso`,
    spoilsTwoTransmitters: true,
  };
  const { profile } = known;
  return {
    ...known,
    profile: {
      ...profile,
      // A spare channel would only bring the faults of two within reach.
      equalChannelCounts: false,
      transmit: { ...profile.transmit, timed },
      receive: { ...profile.receive, timestamps: true },
    },
    flaws: gapsWithoutTimes && txAntennas > 1 ? [gaps] : [],
    falseOverflows:
      rxAntennas > 1 && isBefore(fpga, [0, 15, 2])
        ? `${cause} miscounts two receive channels; load FPGA 0.15.2 or later, or ${BLADERF_REMEDY}`
        : undefined,
  };
}

function slowUsbFlaws({ label, profile, openingLog }: KnownDevice, usage: Usage): Flaw[] {
  if (!openingLog.some((message) => message.includes('Operating over USB 2'))) return [];
  const directions = [usage.txAntennas, usage.rxAntennas].filter((antennas) => antennas > 0);
  const channels = profile.equalChannelCounts
    ? directions.length * Math.max(...directions)
    : usage.txAntennas + usage.rxAntennas;
  const mostHz = USB2_RATE_HZ / channels;
  const limit = `at most ${formatQuantity(mostHz, 'S/s', 2)} on ${channels} channel${channels > 1 ? 's' : ''}`;
  const verdict = usage.sampleRateHz > mostHz ? ', so samples will be lost' : '';
  const message = `the ${label} is on USB 2, which carries ${limit}${verdict}; use a USB 3 port and cable, or its external power supply and a lower --rate`;
  return [{ message }];
}

function forListening(known: KnownDevice): KnownDevice {
  const { receive } = known.profile;
  const streamArguments = { ...receive.listeningArguments, ...receive.streamArguments };
  return { ...known, profile: { ...known.profile, receive: { ...receive, streamArguments } } };
}

/** Fits the profile to the releases and the connection that are really there. */
export function adaptToDriver(known: KnownDevice, usage: Usage): AdaptedDevice {
  if (usage.txAntennas === 0) known = forListening(known);
  return ignoresMetaArgument(known)
    ? withForcedTimestamps(known, usage)
    : { ...known, flaws: slowUsbFlaws(known, usage) };
}
