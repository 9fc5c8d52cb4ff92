// Every option of a link, once: its flag, help, unit and range, and what must hold for it to act.
import type { Range } from '../../base/errors.js';
import { parseSwitch } from '../../base/names.js';
import type { Dimension } from '../../base/quantities.js';
import { FEC_RATES } from '../../fec/catalogue.js';
import { NUMEROLOGY_NAMES } from '../../ofdm/numerology.js';
import { HARDWARE_LIMITS } from '../../radio/hardware/request.js';
import { RAW_FORMATS } from '../../recording/datatypes.js';
import { MODULATIONS } from '../../stbc/constellation.js';
import { WAVEFORM_NAMES } from '../../waveforms/catalogue.js';
import { parseGains, parseList } from './lists.js';
import type { LinkRequest } from './request.js';
import * as when from './conditions.js';

export interface OptionSpec {
  /** Absent where only the library has the option. Repeats of a flag that takes a `<list>` add up. */
  flag?: string;
  help?: string;
  /** A number, which people may type with a unit. */
  quantity?: [Dimension, Range];
  /** The library is held to the range later, by the part that knows it better. */
  isCheckedLater?: true;
  /** Other text that is more than itself. */
  read?: (name: string, text: string) => unknown;
  /** What a library call must give, where nothing else would refuse it clearly. */
  type?:
    | 'path'
    | 'paths'
    | 'string'
    | 'boolean'
    | 'function'
    | 'array'
    | 'object'
    | 'signal'
    | 'bytes'
    | 'packets'
    | 'output';
  needs?: when.Condition[];
}

type Group = { [Key in keyof LinkRequest]?: OptionSpec };

const whole = (least: number, most: number): [Dimension, Range] => ['count', { least, most, whole: true }];
const MOST_PAYLOAD_BYTES = 16384;
export const SAMPLE_RATE_RANGE: Range = { least: 1e3, most: 250e6 };

export const RUN_OPTIONS = {
  inputPath: {
    flag: '--in <file>',
    help: 'file to send, - for standard input, or udp://[HOST]:PORT to take datagrams from',
    type: 'paths',
  },
  outputPath: {
    flag: '--out <file>',
    help: 'where the received file goes, - for standard output, or udp://[HOST]:PORT for datagrams; with 802.11 also x.pcap',
    type: 'path',
  },
  durationSeconds: {
    flag: '--duration <time>',
    help: 'stop after this much signal',
    quantity: ['seconds', { least: 1e-6, most: 2e6 }],
  },
  logPath: {
    flag: '--log <file>',
    help: 'write a JSON line per frame',
    type: 'path',
    needs: [when.hasFramesToLog],
  },
  signal: { type: 'signal' },
  onProgress: { type: 'function' },
  onNotice: { type: 'function' },
} satisfies Group;

export const SENDING_OPTIONS = {
  input: { type: 'bytes', needs: [when.transmits] },
  packets: { type: 'packets', needs: [when.transmits] },
  frames: {
    flag: '--frames <count>',
    help: 'send this many frames of test data',
    quantity: whole(1, Number.MAX_SAFE_INTEGER),
    needs: [when.knowsFrames],
  },
  repeats: {
    flag: '--repeat <count>',
    help: 'send the file this many times, to fill holes',
    quantity: whole(1, 1e6),
    needs: [when.transmits],
  },
  gapSeconds: {
    flag: '--gap <time>',
    help: 'silence after each frame',
    quantity: ['seconds', { least: 0, most: 60 }],
    needs: [when.transmits],
  },
} satisfies Group;

/** What is kept of each frame that is received, beyond the plain log. */
export const FRAME_DATA_OPTIONS = {
  logsChannel: {
    flag: '--log-channel',
    help: 'add every subcarrier’s channel estimate to the log',
    needs: [when.receives, when.logs],
  },
  exportPath: {
    flag: '--export <file>',
    help: 'each frame’s figures and channel as arrays, in x.npz or x.mat',
    type: 'path',
    needs: [when.receives],
  },
  exportsSymbols: {
    flag: '--export-symbols',
    help: 'add the received symbols to the export',
    type: 'boolean',
    needs: [when.receives, when.exportsFrames],
  },
} satisfies Group;

export const HEARING_OPTIONS = {
  recordPath: {
    flag: '--record <recording>',
    help: 'also record the received samples',
    type: 'path',
    needs: [when.receives],
  },
  ...FRAME_DATA_OPTIONS,
  onFrame: { type: 'function', needs: [when.receives] },
  onPacket: { type: 'function', needs: [when.receives] },
  output: { type: 'output', needs: [when.receives] },
} satisfies Group;

/** Of every command that receives. */
export const RECEIVER_OPTIONS = {
  rxAntennas: {
    flag: '--rx-antennas <count>',
    help: '1 to 4; of a recording, its first channels',
    quantity: whole(1, 4),
    needs: [when.receivesOrFades],
  },
  threads: {
    flag: '--threads <count>',
    help: 'that decode slow formats (default: all cores, up to 8)',
    quantity: whole(1, 256),
    needs: [when.receives, when.decodesOnThreads],
  },
  keepsInterference: {
    flag: '--keep-interference',
    help: 'turn interference rejection off: filter nothing, and weigh all subcarriers alike',
    type: 'boolean',
    needs: [when.receives],
  },
} satisfies Group;

export const FRAME_OPTIONS = {
  code: {
    flag: '--code <list>',
    help: 'space-time code, or several in turn; see "trislot codes"',
    read: (_, text) => text.split(','),
    needs: [when.choosesCode],
  },
  mod: { flag: '--mod <name>', help: MODULATIONS.join(', '), needs: [when.knowsFrames] },
  fec: {
    flag: '--fec <rate>',
    help: `${FEC_RATES.join(', ')}; a plain rate is convolutional`,
    needs: [when.knowsFrames],
  },
  precoder: {
    flag: '--precoder <on|off>',
    help: 'turn the channel from codeword to codeword, so that no direction is weak (default: on with LDPC)',
    read: (name, text) => parseSwitch(`${name} setting`, text),
    type: 'boolean',
    needs: [when.knowsFrames, when.shapesCodewords],
  },
  payloadBytes: {
    flag: '--payload <bytes>',
    help: `per frame, at most ${MOST_PAYLOAD_BYTES}`,
    quantity: ['bytes', { least: 1, most: MOST_PAYLOAD_BYTES, whole: true }],
    needs: [when.knowsFrames],
  },
  numerology: { flag: '--numerology <name>', help: `${NUMEROLOGY_NAMES.join(', ')} (default: ofdm64)` },
} satisfies Group;

export const WAVEFORM_OPTIONS = {
  waveform: { flag: '--waveform <name>', help: `${WAVEFORM_NAMES.join(', ')} (default: trislot)` },
  mcs: {
    flag: '--mcs <index>',
    help: '802.11n MCS 0 to 7 (default: what --mod and --fec make)',
    quantity: whole(0, 7),
    needs: [when.knowsFrames],
  },
  legacyMbps: {
    flag: '--legacy <Mbit/s>',
    help: '802.11a/g at 6, 9, 12, 18, 24, 36, 48 or 54',
    quantity: whole(6, 54),
    isCheckedLater: true,
    needs: [when.knowsFrames],
  },
  stbc: {
    flag: '--stbc',
    help: '802.11n space-time coding on two antennas; the same as --code alamouti',
    needs: [when.knowsFrames, when.leavesCodeOpen],
  },
  shortGuard: { flag: '--short-gi', help: '802.11n’s 400 ns guard interval', needs: [when.knowsFrames] },
  ampdu: {
    flag: '--ampdu <count>',
    help: 'split each payload into an A-MPDU of this many frames',
    quantity: whole(1, 64),
    needs: [when.knowsFrames],
  },
} satisfies Group;

export const RAW_INPUT_OPTIONS = {
  format: { flag: '--format <type>', help: RAW_FORMATS.join(', '), needs: [when.usesSampleFile] },
  channels: {
    flag: '--channels <count>',
    help: 'interleaved antennas (default: 1)',
    quantity: whole(1, 8),
    needs: [when.readsSamples],
  },
  variable: {
    flag: '--variable <name>',
    help: 'the array to read, where a MATLAB or numpy file holds several',
    type: 'string',
    needs: [when.readsSamples],
  },
} satisfies Group;

export const RADIO_OPTIONS = {
  device: {
    flag: '--device <arguments>',
    help: 'emulator, SoapySDR arguments such as driver=uhd, or zmq,tx=PORT,rx=PORT',
    type: 'string',
    needs: [when.opensFirstRadio],
  },
  sampleRateHz: {
    flag: '--rate <S/s>',
    help: 'sample rate (default: the numerology’s, the radio’s or the recording’s)',
    quantity: ['sampleRate', SAMPLE_RATE_RANGE],
    isCheckedLater: true,
  },
  frequencyHz: {
    flag: '--freq <frequency>',
    help: 'centre frequency; a radio needs it',
    quantity: ['frequency', HARDWARE_LIMITS.frequencyHz],
    isCheckedLater: true,
    needs: [when.tunesOrLabels],
  },
  profile: {
    flag: '--profile <name|file>',
    help: 'hardware profile (default: chosen from the device)',
    type: 'string',
    needs: [when.onAir, when.opensFirstRadio],
  },
  rxDevice: {
    flag: '--rx-device <arguments>',
    help: 'a second radio, which does the receiving',
    type: 'string',
    needs: [when.onAir, when.receives],
  },
  rxProfile: {
    flag: '--rx-profile <name|file>',
    help: 'hardware profile of --rx-device',
    type: 'string',
    needs: [when.onAir, when.receives, when.opensSecondRadio],
  },
  txGainsDb: {
    flag: '--tx-gain <dB[,dB]>',
    help: 'transmit gain, for all antennas or each (default: the lowest)',
    read: parseGains,
    type: 'array',
    needs: [when.onAir, when.transmits],
  },
  rxGainsDb: {
    flag: '--rx-gain <dB[,dB]|auto>',
    help: "receive gain; auto finds one that does not clip (default: the profile's)",
    read: (name, text) => (text.trim().toLowerCase() === 'auto' ? 'auto' : parseGains(name, text)),
    needs: [when.onAir, when.receives, when.isGainOrAuto],
  },
  ppm: {
    flag: '--ppm <error>',
    help: "how fast the radio's oscillator runs, to be corrected",
    quantity: ['ppm', HARDWARE_LIMITS.ppm],
    needs: [when.onAir, when.opensFirstRadio],
  },
  rxPpm: {
    flag: '--rx-ppm <error>',
    help: 'the same for --rx-device',
    quantity: ['ppm', HARDWARE_LIMITS.ppm],
    needs: [when.onAir, when.receives, when.opensSecondRadio],
  },
  loOffsetHz: {
    flag: '--lo-offset <frequency>',
    help: 'move the local oscillator off the signal',
    quantity: ['frequency', HARDWARE_LIMITS.loOffsetHz],
    needs: [when.onAir],
  },
  txPorts: {
    flag: '--tx-port <name[,name]>',
    help: 'transmit connector, such as BAND2',
    read: (_, text) => parseList(text),
    type: 'array',
    needs: [when.onAir, when.transmits],
  },
  rxPorts: {
    flag: '--rx-port <name[,name]>',
    help: 'receive connector, such as RX2',
    read: (_, text) => parseList(text),
    type: 'array',
    needs: [when.onAir, when.receives],
  },
  clockSource: {
    flag: '--clock-source <name>',
    help: 'frequency reference, such as external',
    needs: [when.onAir],
  },
  timeSource: { flag: '--time-source <name>', help: 'time reference, such as gpsdo', needs: [when.onAir] },
} satisfies Group;

export const STATION_OPTIONS = {
  rxFrequencyHz: {
    flag: '--rx-freq <frequency>',
    help: 'receive another station there, in place of this one',
    quantity: ['frequency', HARDWARE_LIMITS.frequencyHz],
    needs: [when.onAir, when.mayHearPeer],
  },
} satisfies Group;

export const TUNING_OPTIONS = {
  linkRateHz: {
    flag: '--link-rate <S/s>',
    help: 'the rate at which the frames are sent, where --rate differs',
    quantity: ['sampleRate', SAMPLE_RATE_RANGE],
    needs: [when.hasOwnSamples],
  },
  signalOffsetHz: {
    flag: '--signal-offset <frequency>',
    help: 'how far the signal lies above the centre of the samples',
    quantity: ['frequency', { least: -5e8, most: 5e8 }],
    needs: [when.hasOwnSamples],
  },
  swapsIq: {
    flag: '--swap-iq',
    help: 'exchange I and Q, which mirrors the spectrum',
    type: 'boolean',
    needs: [when.hasOwnSamples],
  },
} satisfies Group;

/** The channel's own settings are declared in channel/settings-text.ts. */
export const EMULATOR_OPTIONS = {
  channel: { type: 'object', needs: [when.knowsFrames] },
  seed: {
    flag: '--seed <number>',
    help: 'seed of everything random (default: 1)',
    quantity: whole(0, Number.MAX_SAFE_INTEGER),
    isCheckedLater: true,
    needs: [when.hasRandomness],
  },
  realTime: {
    flag: '--realtime',
    help: 'pace the emulator on the sample clock (default with --duration or --in udp://)',
    needs: [when.emulated],
  },
} satisfies Group;

export const LINK_OPTIONS: Record<keyof LinkRequest, OptionSpec> = {
  ...RUN_OPTIONS,
  ...SENDING_OPTIONS,
  ...HEARING_OPTIONS,
  ...RECEIVER_OPTIONS,
  ...FRAME_OPTIONS,
  ...WAVEFORM_OPTIONS,
  ...RAW_INPUT_OPTIONS,
  ...RADIO_OPTIONS,
  ...STATION_OPTIONS,
  ...TUNING_OPTIONS,
  ...EMULATOR_OPTIONS,
};
