import { checkRange, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { onceEach } from '../../base/notices.js';
import { formatQuantity } from '../../base/quantities.js';
import type { Direction } from '../soapysdr/index.js';
import { type AdaptedDevice, adaptToDriver } from './driver-flaws.js';
import { DriverLog } from './driver-log.js';
import { FrontEnd } from './front-end.js';
import { clamp } from './gain/gain-scale.js';
import { CLIPPING_PEAK, findReceiveGains } from './gain/gain-search.js';
import { type KnownDevice, openKnownDevice } from './identify.js';
import { HARDWARE_LIMITS, type HardwareRadio, type HardwareRequest } from './request.js';
import { type RadioParts, SoapyRadio } from './soapy-radio.js';
import { MOST_ANTENNAS } from './streaming/shared-state.js';

export type { HardwareProfile } from './profiles/profile.js';
export type { HardwareRadio, HardwareRequest } from './request.js';

const BACK_OFF_DB = 6;
const USUAL_LEAST_RATE_SHARE = 0.9;

function checkRequest(request: HardwareRequest): number {
  const { txAntennas, rxAntennas, frequencyHz, sampleRateHz, ppm = 0, rxPpm = 0, loOffsetHz = 0 } = request;
  checkRange('the number of transmit antennas', txAntennas, { least: 0, most: MOST_ANTENNAS, whole: true });
  checkRange('the number of receive antennas', rxAntennas, {
    least: txAntennas ? 0 : 1,
    most: MOST_ANTENNAS,
    whole: true,
  });
  if (frequencyHz === undefined) {
    throw new TrislotError(
      txAntennas > 0
        ? 'a radio transmits only on an explicit frequency; give --freq, in a band that you may use'
        : 'a radio needs a frequency to receive on; give --freq',
    );
  }
  if (sampleRateHz !== undefined) checkRange('the sample rate', sampleRateHz, HARDWARE_LIMITS.sampleRateHz);
  for (const value of [ppm, rxPpm]) checkRange('the correction in ppm', value, HARDWARE_LIMITS.ppm);
  if (request.rxFrequencyHz !== undefined)
    checkRange('the receive frequency', request.rxFrequencyHz, HARDWARE_LIMITS.frequencyHz);
  checkRange('the LO offset', loOffsetHz, HARDWARE_LIMITS.loOffsetHz);
  return checkRange('the frequency', frequencyHz, HARDWARE_LIMITS.frequencyHz);
}

function checkAntennas(
  { device, label }: KnownDevice,
  direction: Direction,
  antennas: number,
  user?: string,
): void {
  const [present, noun] = [device.getNumChannels(direction), direction === 'tx' ? 'transmit' : 'receive'];
  if (antennas <= present) return;
  if (present === 0) throw new TrislotError(`the ${label} cannot ${noun}`);
  const need = user
    ? `${user} needs ${antennas} ${noun} antennas`
    : `${antennas} ${noun} antennas were asked for`;
  const remedy = direction === 'tx' && present === 1 ? '; use --code siso' : '';
  throw new TrislotError(`${need}, but the ${label} has ${present}${remedy}`);
}

function chooseSources({ device }: KnownDevice, { clockSource, timeSource }: HardwareRequest): void {
  if (clockSource) device.setClockSource(chooseName('clock source', clockSource, device.listClockSources()));
  if (timeSource) device.setTimeSource(chooseName('time source', timeSource, device.listTimeSources()));
}

function configure(
  request: HardwareRequest & { frequencyHz: number; sampleRateHz: number },
  sender: AdaptedDevice | undefined,
  listener: AdaptedDevice | undefined,
  notify: (line: string) => void,
): RadioParts {
  const { txAntennas, rxAntennas, frequencyHz, sampleRateHz, loOffsetHz = 0, ppm = 0 } = request;
  if (sender) checkAntennas(sender, 'tx', txAntennas, request.antennaUser);
  if (listener) checkAntennas(listener, 'rx', rxAntennas);
  const shared = sender === listener ? sender : undefined;
  if (shared && !(shared.profile.fullDuplex && shared.device.channel('tx').getFullDuplex())) {
    throw new TrislotError(
      `the ${shared.label} cannot transmit and receive at once; name a second radio with --rx-device`,
    );
  }
  const devices = [...new Set([sender, listener])].filter((known) => known !== undefined);
  for (const known of devices) chooseSources(known, request);

  const frontEnd = (known: AdaptedDevice, direction: Direction, antennas: number, least: number): FrontEnd =>
    new FrontEnd(known, {
      direction,
      antennas,
      channels: Math.max(antennas, Math.min(least, known.device.getNumChannels(direction))),
      frequencyHz: direction === 'rx' ? (request.rxFrequencyHz ?? frequencyHz) : frequencyHz,
      sampleRateHz,
      leastRateHz: request.leastRateHz ?? USUAL_LEAST_RATE_SHARE * sampleRateHz,
      loOffsetHz,
      ppm: known === listener && !shared && request.rxDevice ? (request.rxPpm ?? 0) : ppm,
      ports: antennas === 0 ? undefined : direction === 'tx' ? request.txPorts : request.rxPorts,
      notify,
    });
  const least = shared?.profile.equalChannelCounts ? Math.max(txAntennas, rxAntennas) : 0;
  const transmitter = sender && frontEnd(sender, 'tx', txAntennas, least);
  const receiver = listener && frontEnd(listener, 'rx', rxAntennas, least);
  const needsClock = sender && !shared && sender.profile.transmit.clockNeedsReceiver;
  const clockKeeper = needsClock ? frontEnd(sender, 'rx', 0, txAntennas) : undefined;
  if (transmitter && receiver && Math.abs(transmitter.sampleRateHz / receiver.sampleRateHz - 1) > 2e-5) {
    const [from, to] = [receiver, transmitter].map((end) => formatQuantity(end.sampleRateHz, 'S/s', 7));
    notify(`the radios' rates differ, so what is sent is resampled from ${from} to ${to}`);
    transmitter.sampleRateHz = receiver.sampleRateHz;
  }
  const maxTxAntennas = devices[0].device.getNumChannels('tx');
  const flaws = devices.flatMap((known) => known.flaws);
  return { transmitter, receiver, clockKeeper, maxTxAntennas, flaws, notify };
}

function watchClipping(
  radio: HardwareRadio,
  peaks: number[],
  backsOff: boolean,
  notify: (line: string) => void,
): void {
  const range = radio.rxGainRangeDb;
  if (!range || peaks.every((peak) => peak < CLIPPING_PEAK)) return;
  const before = radio.gains().rxGainsDb;
  const after = before.map((gainDb, antenna) =>
    clamp(gainDb - (peaks[antenna] < CLIPPING_PEAK ? 0 : BACK_OFF_DB), range),
  );
  if (!backsOff || after.every((gainDb, antenna) => gainDb === before[antenna])) {
    return notify('the receiver clips; lower --rx-gain or --tx-gain, add attenuation, or use --rx-gain auto');
  }
  radio.setGains({ rxGainsDb: after }).then(
    ({ rxGainsDb }) => notify(`the receiver clipped, so its gain is now ${rxGainsDb.join(', ')} dB`),
    (error: Error) => notify(`cannot lower the receive gain: ${error.message}`),
  );
}

/** Opens and configures one or two radios. Nothing is sent before `run`, except the probe of `rxGainsDb: 'auto'`. */
export async function openHardware(request: HardwareRequest): Promise<HardwareRadio> {
  const frequencyHz = checkRequest(request);
  const { device, txAntennas, rxAntennas, txGainsDb, rxGainsDb } = request;
  const rxDevice = request.rxDevice === device ? undefined : request.rxDevice;
  const notify = onceEach(request.onNotice);
  const log = new DriverLog(notify);
  const opened: KnownDevice[] = [];
  const release = async (): Promise<void> => {
    for (const known of opened) await known.device.close();
    log.close();
  };

  try {
    if (txAntennas > 0 || !rxDevice) opened.push(await openKnownDevice(device, request.profile, log));
    if (rxAntennas > 0 && rxDevice) opened.push(await openKnownDevice(rxDevice, request.rxProfile, log));
    if (opened.length > 1 && opened.every(({ profile }) => profile.onePerProcess))
      throw new TrislotError(
        `the driver of the ${opened[0].label} opens one radio in a process; run tx and rx apart`,
      );
    const sampleRateHz =
      request.sampleRateHz ?? Math.min(...opened.map(({ profile }) => profile.sampleRateHz));
    const devices = opened.map((known) =>
      adaptToDriver(known, {
        txAntennas: known === opened[0] ? txAntennas : 0,
        rxAntennas: known === opened.at(-1) ? rxAntennas : 0,
        sampleRateHz,
      }),
    );
    const sender = txAntennas > 0 ? devices[0] : undefined;
    const listener = rxAntennas > 0 ? devices.at(-1) : undefined;
    const parts = configure({ ...request, frequencyHz, sampleRateHz, rxDevice }, sender, listener, notify);
    for (const { message } of parts.flaws) notify(message);
    const { transmitter, receiver } = parts;
    const hearsPeer = request.rxFrequencyHz !== undefined;
    if (txGainsDb) await transmitter?.gain.set(txGainsDb);
    if (Array.isArray(rxGainsDb)) await receiver?.gain.set(rxGainsDb);
    if (rxGainsDb === 'auto' && receiver) {
      // A probe on another frequency would only disturb the peer.
      await findReceiveGains(
        hearsPeer ? { ...parts, transmitter: undefined } : parts,
        receiver,
        request.placementOn,
      );
      notify(`chose a receive gain of ${receiver.gain.gainsDb.join(', ')} dB`);
    }
    const onPeaks = (peaks: number[]): void => watchClipping(radio, peaks, rxGainsDb === 'auto', notify);
    const radio: HardwareRadio = new SoapyRadio({ ...parts, hearsPeer }, { onPeaks, onClose: release });
    return radio;
  } catch (error) {
    await release();
    throw error;
  }
}
