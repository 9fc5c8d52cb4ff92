// The kinds of radio that a link can run on, and how a request chooses and opens one.
import { checkRange, TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import { type ChannelSettings, emulatorSetup } from '../../channel/settings.js';
import { checkPlacement } from '../../conditioning/placement.js';
import { MOST_RX_ANTENNAS } from '../../ofdm/burst-receiver.js';
import type { Numerology } from '../../ofdm/numerology.js';
import { EmulatorRadio } from '../../radio/emulator/emulator-radio.js';
import type { Radio } from '../../radio/radio.js';
import { RecordingSink } from '../../radio/recording/recording-sink.js';
import { RecordingSource } from '../../radio/recording/recording-source.js';
import { antennasOf, type RecordingInfo } from '../../recording/recording-info.js';
import { writingNotices } from '../../recording/writer.js';
import type { Waveform } from '../../waveforms/waveform.js';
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
  /** For a kind that emulates. */
  channel: ChannelSettings;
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
  /** `inputPath` or `outputPath` names its samples, and not a payload. */
  readsSamples?: true;
  writesSamples?: true;
  serves(request: LinkRequest, role: Role): boolean;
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
    { waveform: { numerology }, txAntennas, channel, live },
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
  serves: namesDevice,
  async open(request, { waveform, tuning, txAntennas, antennaUser, receives }) {
    const transmits = txAntennas > 0;
    const askedHz = request.sampleRateHz ?? rateForLink(tuning) ?? waveform.requiredRateHz;
    const asked = askedHz === undefined ? undefined : placementsOf(tuning, { sampleRateHz: askedHz })[0];
    // Before a search for the receive gain can key the transmitter.
    if (asked && asked.sampleRateHz > 0) checkPlacement(asked, transmits);
    const { openHardware } = await import('../../radio/hardware/open.js');
    const radio = await openHardware({
      ...request,
      device: request.device ?? (request.rxDevice as string),
      sampleRateHz: askedHz,
      leastRateHz: asked && leastRateHz(tuning, asked.linkRateHz),
      txAntennas,
      rxAntennas: receives ? (request.rxAntennas ?? 1) : 0,
      antennaUser,
    });
    try {
      checkTuning(tuning, radio.info, transmits, request.onNotice);
    } catch (error) {
      await radio.close();
      throw error;
    }
    const { frequencyHz = 0 } = radio.info;
    const [{ linkRateHz }] = placementsOf(tuning, radio.info);
    const errorPpm = (radio.rxProfile?.oscillatorPpm ?? 0) + (radio.txProfile?.oscillatorPpm ?? 0);
    const offsetHz = (errorPpm * frequencyHz) / 1e6;
    const followedHz = (waveform.mostOffsetSubcarriers * linkRateHz) / waveform.numerology.fftSize;
    const sharesOscillator = transmits && request.rxDevice === undefined;
    if (!sharesOscillator && !(request.ppm ?? request.rxPpm) && offsetHz > followedHz) {
      request.onNotice?.(
        `the oscillator may be ${formatQuantity(offsetHz, 'Hz', 2)} off, more than the receiver follows at this rate; if no frames come, give --ppm or a higher --rate`,
      );
    }
    return radio;
  },
};

const RADIO_KINDS = [emulator, playback, recorder, hardware];

/** Undefined when the request names none, or two. */
export function radioKindOf(request: LinkRequest, role: Role): RadioKind | undefined {
  const kinds = RADIO_KINDS.filter((kind) => kind.serves(request, role));
  return kinds.length === 1 ? kinds[0] : undefined;
}
