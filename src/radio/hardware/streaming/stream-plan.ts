import { TrislotError } from '../../../base/errors.js';
import type { Placement } from '../../../conditioning/placement.js';
import { SampleRing } from '../../sample-ring.js';
import { SoapyError } from '../../soapysdr/index.js';
import type { FrontEnd } from '../front-end.js';
import { DEVICE_HALF_BAND } from '../sample-rate.js';
import { MOST_LEAD_GROWTH } from './burst-writer.js';
import type { StreamSettings } from './stream-thread.js';

const BLOCK_S = 0.004;
/** The transmit ring holds this much, and what an untimed driver's queue lacks of the profile's lead. */
const TRANSMIT_RING_S = 0.024;
const RECEIVE_RING_S = 1.5;
const MOST_RING_BYTES = 96 * 2 ** 20;
const RECEIVE_QUEUE_S = 0.5;

export interface StreamPlan {
  ring?: SampleRing;
  settings: Omit<StreamSettings, 'state' | 'followsTransmitter'>;
}

/** Sets a front end's stream up, and sizes its ring and the driver's queue for the rate. */
export function planStream(end: FrontEnd): StreamPlan {
  const { device, profile, label, falseOverflows, isRemote } = end.known;
  const { direction, antennas } = end.request;
  const transmits = direction === 'tx';
  const channels = end.channels.map((channel) => channel.index);
  const { queueArgument, streamArguments: fixed } = transmits ? profile.transmit : profile.receive;
  const leadS = profile.transmit.leadMs / 1000;

  let queueSamples = profile.transmit.queueSamples / channels.length;
  const streamArguments = { ...fixed };
  if (queueArgument) {
    const { key, unitSamples, least, most } = queueArgument;
    const wanted = ((transmits ? leadS : RECEIVE_QUEUE_S) * end.deviceRateHz * channels.length) / unitSamples;
    streamArguments[key] ??= String(Math.min(most, Math.max(least, Math.ceil(wanted))));
    queueSamples = ((Number(streamArguments[key]) || least) * unitSamples) / channels.length;
  }
  queueSamples += (profile.transmit.inFlightSamples ?? 0) / channels.length;

  const ringBlock = 2 ** Math.min(16, Math.max(8, Math.round(Math.log2(BLOCK_S * end.sampleRateHz))));
  const shortfallS = profile.transmit.timed ? 0 : Math.max(0, leadS - queueSamples / end.deviceRateHz);
  const ringS = transmits ? TRANSMIT_RING_S + shortfallS : RECEIVE_RING_S;
  const ringSamples = Math.min(ringS * end.sampleRateHz, MOST_RING_BYTES / (8 * antennas));
  const ring =
    antennas > 0
      ? SampleRing.create(antennas, ringBlock, Math.max(4, Math.ceil(ringSamples / ringBlock)))
      : undefined;

  try {
    const stream = device.setupStream(direction, { channels, args: streamArguments }).handle;
    const { deviceRateHz: rateHz, sampleRateHz: ringRateHz, shiftHz } = end;
    const placement: Placement = {
      sampleRateHz: rateHz,
      linkRateHz: ringRateHz,
      signalOffsetHz: -shiftHz,
      swapsIq: false,
      halfBand: DEVICE_HALF_BAND * Math.min(1, rateHz / ringRateHz),
    };
    const blockSamples = Math.round((ringBlock * rateHz) / ringRateHz);
    const sizes = { rateHz, placement, queueSamples, blockSamples };
    return {
      ring,
      settings: {
        label,
        profile,
        falseOverflows,
        isRemote,
        deviceHandle: device.handle,
        stream,
        channels,
        streamArguments,
        ring: ring?.handle,
        ...sizes,
      },
    };
  } catch (error) {
    if (!(error instanceof SoapyError)) throw error;
    const what = `${transmits ? 'transmit' : 'receive'} on ${channels.length} channel${channels.length > 1 ? 's' : ''}`;
    throw new TrislotError(`the ${label} cannot ${what}: ${error.message}`);
  }
}

/** The longest that a sample can wait in a transmit stream's ring and driver. */
export function longestDelayMs({ ring, settings }: StreamPlan): number {
  const { blockSamples, queueSamples, rateHz, profile } = settings;
  const heldSamples = (ring?.handle.blocks ?? 0) * blockSamples + queueSamples;
  return (1000 * heldSamples) / rateHz + MOST_LEAD_GROWTH * profile.transmit.leadMs;
}
