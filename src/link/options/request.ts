// The options as the library takes them. table.ts gives each its flag, range and help, and says when it acts.
import type { Writable } from 'node:stream';
import type { ChannelSettings } from '../../channel/settings.js';
import type { HardwareRequest } from '../../radio/hardware/request.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import type { WaveformOptions } from '../../waveforms/catalogue.js';
import type { PacketTotals } from '../payloads/packets/traffic.js';
import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { SessionTotals } from '../pipeline/session.js';

/** A catalogue name, a family with parameters, a code file's path, or a code already read. */
export type CodeChoice = string | SpaceTimeCode;

export interface FormatOptions extends WaveformOptions {
  /** Several take turns, frame by frame. A receiver needs only those that are not in the catalogue. */
  code?: CodeChoice | CodeChoice[];
  /** `qpsk` if not given. */
  mod?: string;
  /** `1/2` if not given. */
  fec?: string;
  /** Cycles a unitary precoder from codeword to codeword. If not given, on with LDPC and otherwise off. */
  precoder?: boolean;
}

/** docs/radios.md describes those for a SoapySDR radio. */
export interface RadioOptions extends Omit<
  HardwareRequest,
  'device' | 'txAntennas' | 'rxAntennas' | 'antennaUser' | 'placementOn' | 'leastRateHz' | 'rxFrequencyHz'
> {
  /** `emulator`, the default; SoapySDR arguments; or `zmq,tx=PORT,rx=PORT`. */
  device?: string;
  rxAntennas?: number;
  /** For the emulator. With a radio it is applied at the transmitter. */
  channel?: ChannelSettings;
  seed?: number;
  /** Told what is odd but not wrong, one line at a time. Without it, options that have no effect are process warnings. */
  onNotice?: (line: string) => void;
}

export interface RecordingInputOptions {
  /** The sample type of raw IQ, unless its extension says. */
  format?: string;
  /** Antennas interleaved in raw IQ. */
  channels?: number;
  /** The array to read, where a MATLAB or numpy file holds several. */
  variable?: string;
}

/** Where the signal lies in the samples of a recording or a radio. docs/rates.md describes them. */
export interface TuningOptions {
  /** The rate at which the frames are sent, where `sampleRateHz` differs. */
  linkRateHz?: number;
  /** How far the signal's centre lies above the samples', once I and Q are the right way round. */
  signalOffsetHz?: number;
  /** Exchanges I and Q, which mirrors the spectrum. */
  swapsIq?: boolean;
}

export interface JobOptions extends FormatOptions, RadioOptions, TuningOptions {
  durationSeconds?: number;
  /** A JSON line per frame. */
  logPath?: string;
  /** Ends the run early, with its results kept. */
  signal?: AbortSignal;
  /** Called a few times a second. */
  onProgress?: (totals: SessionTotals & PacketTotals) => void;
}

export interface SendingOptions {
  /** A file to send, `-`, or `udp://HOST:PORT` to take datagrams from. Without a source, test data goes. */
  inputPath?: string;
  /** In its place: bytes that go as a file does, or a stream of them that goes as a pipe does. */
  input?: Uint8Array | AsyncIterable<Uint8Array>;
  /** In its place: datagrams, which are taken as fast as they can be sent. */
  packets?: Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  /** Sends the file this many times, so that later passes fill the holes. */
  repeats?: number;
  frames?: number;
  payloadBytes?: number;
  /** Silence after each frame. */
  gapSeconds?: number;
}

export interface HearingOptions {
  /** Where the received file goes, `-`, or `udp://HOST:PORT` to deliver datagrams to. */
  outputPath?: string;
  /** In its place: a stream, which is ended with the run; or `buffer`, for the result's `output`. */
  output?: Writable | 'buffer';
  /** Once for every datagram that arrives whole, in order. */
  onPacket?: (packet: Buffer) => void;
  /** Where to record the received samples. */
  recordPath?: string;
  /** Adds every subcarrier's channel estimate to the log. */
  logsChannel?: boolean;
  /** Each frame's figures and channel estimates as arrays, in a `.npz` or `.mat` file. */
  exportPath?: string;
  /** Adds the received symbols to the export. */
  exportsSymbols?: boolean;
  /** The most threads that decode slow formats; by default one for each core, up to 8. */
  threads?: number;
  /** Turns interference rejection off. */
  keepsInterference?: boolean;
  /** Once for every frame, lost ones too, in order. */
  onFrame?: (outcome: FrameOutcome) => void;
}

export interface LinkOptions extends JobOptions, SendingOptions, HearingOptions {
  /** Paces the emulator on the sample clock; by default only when a duration is given, or datagrams come from a socket. */
  realTime?: boolean;
  /** Receives another station on this frequency, and not the link's own frames. */
  rxFrequencyHz?: number;
}

export interface TransmitOptions extends JobOptions, SendingOptions {
  /** The recording to write, in place of a device. */
  outputPath?: string;
  format?: string;
}

export interface ReceiveOptions extends JobOptions, HearingOptions, RecordingInputOptions {
  /** The recording to read, in place of a device; or several, which are its antennas in turn. */
  inputPath?: string | string[];
}

/** Whatever a flag, a suite or a library call can ask of a link. */
export type LinkRequest = Omit<LinkOptions & TransmitOptions, 'inputPath'> & ReceiveOptions;
