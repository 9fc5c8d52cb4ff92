import type { Direction, Kwargs, ValueRange } from '../soapysdr/index.js';
import { adaptToDriver } from './driver-flaws.js';
import { DriverLog } from './driver-log.js';
import { gainScaleOf } from './gain/gain-scale.js';
import { type KnownDevice, openKnownDevice } from './identify.js';

export interface DirectionDescription {
  channels: number;
  ports: string[];
  gainRangeDb?: ValueRange;
  frequencyRangesHz: ValueRange[];
}

export interface RadioDescription {
  label: string;
  profile: string;
  driverKey: string;
  hardwareKey: string;
  hardwareInfo: Kwargs;
  fullDuplex: boolean;
  tx: DirectionDescription;
  rx: DirectionDescription;
  clockSources: string[];
  defaultRateHz: number;
  oscillatorPpm: number;
  notes: string[];
}

function describeDirection({ device, profile }: KnownDevice, direction: Direction): DirectionDescription {
  const channels = device.getNumChannels(direction);
  if (channels === 0) return { channels, ports: [], frequencyRangesHz: [] };
  const channel = device.channel(direction);
  return {
    channels,
    ports: channel.listAntennas(),
    gainRangeDb: gainScaleOf(channel, profile).rangeDb,
    frequencyRangesHz: channel.getFrequencyRange(),
  };
}

/** Opens a radio, asks what it can do, and closes it. Nothing is set or sent. */
export async function describeRadio(
  deviceArguments: string,
  profileName?: string,
): Promise<RadioDescription> {
  const log = new DriverLog(() => undefined);
  try {
    return await describeAndClose(await openKnownDevice(deviceArguments, profileName, log));
  } finally {
    log.close();
  }
}

async function describeAndClose(known: KnownDevice): Promise<RadioDescription> {
  const { device, profile, label } = known;
  try {
    const [tx, rx] = [describeDirection(known, 'tx'), describeDirection(known, 'rx')];
    const usage = { txAntennas: tx.channels, rxAntennas: rx.channels, sampleRateHz: profile.sampleRateHz };
    const { flaws } = adaptToDriver(known, usage);
    return {
      label,
      profile: profile.name,
      driverKey: device.getDriverKey(),
      hardwareKey: device.getHardwareKey(),
      hardwareInfo: device.getHardwareInfo(),
      fullDuplex:
        tx.channels > 0 && rx.channels > 0 && profile.fullDuplex && device.channel('tx').getFullDuplex(),
      tx,
      rx,
      clockSources: device.listClockSources(),
      defaultRateHz: profile.sampleRateHz,
      oscillatorPpm: profile.oscillatorPpm,
      notes: [...profile.notes, ...flaws.map(({ message }) => `Warning: ${message}.`)],
    };
  } finally {
    await device.close();
  }
}
