// The kinds of radio that a link can run on, and how a request chooses and opens one.
import { checkRange, TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import { type ChannelSettings, emulatorSetup } from '../../channel/settings.js';
import { centreInSamplesHz, checkPlacement } from '../../conditioning/placement.js';
import { MOST_RX_ANTENNAS } from '../../ofdm/burst-receiver.js';
import type { Numerology } from '../../ofdm/numerology.js';
import { EmulatorRadio } from '../../radio/emulator/emulator-radio.js';
import type { Radio } from '../../radio/radio.js';
import { RecordingSink } from '../../radio/recording/recording-sink.js';
import { RecordingSource } from '../../radio/recording/recording-source.js';
import { namesZeromq, parseZeromqDevice } from '../../radio/zeromq/device.js';
import { antennasOf, type RecordingInfo } from '../../recording/recording-info.js';
import { writingNotices } from '../../recording/writer.js';
import type { Waveform } from '../../waveforms/waveform.js';
import { checkSeparation } from './peers.js';
import { recordingRateHz } from './recording-input.js';
import type { LinkRequest } from './request.js';
import { SAMPLE_RATE_RANGE } from './table.js';
import {
  checkTuning,
  leastRateHz,
  placementsOf,
  rateForLink,
  recordingMetadata,
  type Tuning,
} from './tuning.js';

export type Role = 'both' | 'tx' | 'rx';

/** What the link needs of its radio, beside the options. */
export interface RadioNeeds {
  waveform: Waveform;
  tuning: Tuning;
  /** 0 to receive only. */
  txAntennas: number;
  /** What needs them, for a refusal: `the code abbasi`. */
  antennaUser?: string;
  receives: boolean;
  /** The receiver hears another station, and not the transmitter. */
  hearsPeer: boolean;
  /** For a kind that emulates, or fades what it sends. */
  channel?: ChannelSettings;
  /** For a kind that reads samples. */
  recording?: RecordingInfo;
  /** It is watched as it runs: a recording is then paced and repeated. */
  live: boolean;
}

export interface RadioKind {
  /** As in "has no effect on the emulator". */
  noun: string;
  onAir: boolean;
  emulates?: true;
  /** The path between its ends is not ours, and has a channel only if one is asked for. */
  hasOwnPath?: true;
  /** It can apply that channel itself, which then goes on between the frames too. */
  fadesItself?: true;
  /** `inputPath` or `outputPath` names its samples, and not a payload. */
  readsSamples?: true;
  writesSamples?: true;
  serves(request: LinkRequest, role: Role): boolean;
  /** Whether the request has it receive another station while it transmits. */
  hearsPeer?(request: LinkRequest): boolean;
  open(request: LinkRequest, needs: RadioNeeds): Radio | Promise<Radio>;
}

export function namesDevice({ device = 'emulator' }: Pick<LinkRequest, 'device'>): boolean {
  return device.trim().toLowerCase() !== 'emulator';
}

export function sampleRateOf(sampleRateHz: number | undefined, numerology: Numerology): number {
  return checkRange('the sample rate in S/s', sampleRateHz ?? numerology.defaultRateHz, SAMPLE_RATE_RANGE);
}

const emulator: RadioKind = {
  noun: 'the emulator',
  onAir: false,
  emulates: true,
  serves: (request, role) => role === 'both' && !namesDevice(request),
  open(
    { rxAntennas = 1, seed = 1, frequencyHz, ...request },
    { waveform: { numerology }, txAntennas, channel = {}, live },
  ) {
    const sampleRateHz = sampleRateOf(request.sampleRateHz, numerology);
    const setup = emulatorSetup(numerology, { txAntennas, rxAntennas, sampleRateHz, seed });
    const realTime = request.realTime ?? (live || request.durationSeconds !== undefined);
    return new EmulatorRadio({ setup, settings: channel, realTime, frequencyHz });
  },
};

const playback: RadioKind = {
  noun: 'a recording',
  onAir: false,
  readsSamples: true,
  serves: (request, role) => role === 'rx' && request.inputPath !== undefined,
  open(request, needs) {
    const recording = needs.recording as RecordingInfo;
    const sampleRateHz = recordingRateHz(recording, needs.waveform, request);
    checkTuning(needs.tuning, { sampleRateHz }, false, request.onNotice);
    const channels = antennasOf(recording);
    const { rxAntennas = channels, frequencyHz = recording.frequencyHz } = request;
    if (rxAntennas > channels)
      throw new TrislotError(
        `${rxAntennas} receive antennas are asked for, and the recording has ${channels}; raw IQ takes --channels`,
      );
    if (rxAntennas > MOST_RX_ANTENNAS) {
      throw new TrislotError(
        `the recording has ${channels} channels, and the receiver takes at most ${MOST_RX_ANTENNAS}; pass it through "trislot channel", or give --rx-antennas`,
      );
    }
    if (rxAntennas < channels)
      request.onNotice?.(`only the first ${rxAntennas} of the recording's ${channels} channels are used`);
    return new RecordingSource({
      recording: { ...recording, frequencyHz },
      sampleRateHz,
      rxAntennas,
      live: needs.live,
    });
  },
};

const recorder: RadioKind = {
  noun: 'a recording',
  onAir: false,
  writesSamples: true,
  serves: (request, role) => role === 'tx' && request.outputPath !== undefined,
  open({ outputPath = '', frequencyHz, format, onNotice, ...request }, { waveform, tuning, txAntennas }) {
    const sampleRateHz = sampleRateOf(request.sampleRateHz ?? rateForLink(tuning), waveform.numerology);
    checkTuning(tuning, { sampleRateHz }, true, onNotice);
    for (const notice of writingNotices(outputPath, { antennas: txAntennas, format })) onNotice?.(notice);
    return new RecordingSink(outputPath, {
      antennas: txAntennas,
      sampleRateHz,
      frequencyHz,
      format,
      trislot: recordingMetadata(waveform, placementsOf(tuning, { sampleRateHz })),
    });
  },
};

const hardware: RadioKind = {
  noun: 'a radio',
  onAir: true,
  hasOwnPath: true,
  serves: (request) => namesDevice(request) && !namesZeromq(request.device),
  hearsPeer: ({ rxFrequencyHz }) => rxFrequencyHz !== undefined,
  async open(request, { waveform, tuning, txAntennas, antennaUser, receives }) {
    if (namesZeromq(request.rxDevice))
      throw new TrislotError('a ZeroMQ radio cannot be the second radio; run tx and rx apart');
    const transmits = txAntennas > 0;
    const askedHz = request.sampleRateHz ?? rateForLink(tuning) ?? waveform.requiredRateHz;
    const asked = askedHz === undefined ? undefined : placementsOf(tuning, { sampleRateHz: askedHz })[0];
    // Before the radio is opened, where the rate is known by then.
    if (asked && asked.sampleRateHz > 0) checkPlacement(asked, transmits);
    const { openHardware } = await import('../../radio/hardware/open.js');
    const radio = await openHardware({
      ...request,
      device: request.device ?? (request.rxDevice as string),
      sampleRateHz: askedHz,
      placementOn: (info) => placementsOf(tuning, info)[0],
      leastRateHz: asked && leastRateHz(tuning, asked.linkRateHz),
      txAntennas,
      rxAntennas: receives ? (request.rxAntennas ?? 1) : 0,
      antennaUser,
    });
    try {
      checkTuning(tuning, radio.info, transmits, request.onNotice);
      checkSeparation(request, placementsOf(tuning, radio.info)[0]);
    } catch (error) {
      await radio.close();
      throw error;
    }
    const { frequencyHz = 0 } = radio.info;
    const [{ linkRateHz }] = placementsOf(tuning, radio.info);
    const errorPpm = (radio.rxProfile?.oscillatorPpm ?? 0) + (radio.txProfile?.oscillatorPpm ?? 0);
    const offsetHz = (errorPpm * frequencyHz) / 1e6;
    const followedHz = (waveform.mostOffsetSubcarriers * linkRateHz) / waveform.numerology.fftSize;
    const sharesOscillator = transmits && (request.rxDevice ?? request.rxFrequencyHz) === undefined;
    if (!sharesOscillator && !(request.ppm ?? request.rxPpm) && offsetHz > followedHz) {
      request.onNotice?.(
        `the oscillator may be ${formatQuantity(offsetHz, 'Hz', 2)} off, more than the receiver follows at this rate; if no frames come, give --ppm or a higher --rate`,
      );
    }
    return radio;
  },
};

/** That of the hardware profiles. */
const ZEROMQ_RATE_HZ = 2e6;

const zeromq: RadioKind = {
  noun: 'a ZeroMQ radio',
  onAir: false,
  hasOwnPath: true,
  fadesItself: true,
  serves: ({ device }) => namesZeromq(device),
  hearsPeer: ({ device = '' }) => !parseZeromqDevice(device).isLoop,
  async open(request, { waveform, tuning, txAntennas, receives, hearsPeer, channel }) {
    const { rxAntennas = 1, seed = 1, frequencyHz, onNotice } = request;
    const device = parseZeromqDevice(request.device ?? '');
    const transmits = txAntennas > 0;
    const askedHz = request.sampleRateHz ?? rateForLink(tuning) ?? waveform.requiredRateHz;
    const sampleRateHz = sampleRateOf(askedHz ?? ZEROMQ_RATE_HZ, waveform.numerology);
    checkTuning(tuning, { sampleRateHz }, transmits, onNotice);
    if (!transmits && device.tx) onNotice?.('tx= has no effect without a transmitter');
    if (!receives && device.rx) onNotice?.('rx= has no effect without a receiver');
    if (!transmits && !device.sendsTags) onNotice?.('tags= has no effect without a transmitter');
    if (!(transmits && receives) && device.isLoop) onNotice?.('loop has no effect with only one direction');
    const setup = emulatorSetup(waveform.numerology, { txAntennas, rxAntennas, sampleRateHz, seed });
    // The SNR counts the noise in the signal's own band.
    setup.occupiedFraction *= placementsOf(tuning, { sampleRateHz })[0].linkRateHz / sampleRateHz;
    setup.signalCentreHz = centreInSamplesHz(tuning);
    const { ZeromqRadio } = await import('../../radio/zeromq/zeromq-radio.js');
    return ZeromqRadio.open(
      {
        device,
        sampleRateHz,
        frequencyHz,
        txAntennas,
        rxAntennas: receives ? rxAntennas : 0,
        channel: transmits && channel ? { setup, settings: channel } : undefined,
        isLoop: transmits && receives && !hearsPeer,
      },
      onNotice,
    );
  },
};

const RADIO_KINDS = [emulator, playback, recorder, zeromq, hardware];

/** Undefined when the request names none, or two. */
export function radioKindOf(request: LinkRequest, role: Role): RadioKind | undefined {
  const kinds = RADIO_KINDS.filter((kind) => kind.serves(request, role));
  return kinds.length === 1 ? kinds[0] : undefined;
}
