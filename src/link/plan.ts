import { availableParallelism } from 'node:os';
import { TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import type { Complex } from '../dsp/complex.js';
import { arrayFormatOf } from '../files/arrays/array-file.js';
import type { Radio } from '../radio/radio.js';
import { describeRecording } from '../recording/describe.js';
import { type RecordingInfo, samplesOf } from '../recording/recording-info.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { type ChosenWaveform, waveformOf } from '../waveforms/catalogue.js';
import type { FrameFormat } from '../waveforms/frame-format.js';
import type { Waveform } from '../waveforms/waveform.js';
import type { DiagnosisPlan } from './diagnosis/diagnoser.js';
import { codeFiles, codesOf } from './options/codes.js';
import { checkSendable, DEFAULT_FORMAT, formatsOf, widestCode } from './options/formats.js';
import {
  checkOwnDatagrams,
  checkUdpEnds,
  type DestinationPlan,
  namesDestination,
  namesSource,
  planDestination,
  planSource,
  type SourcePlan,
} from './options/payloads.js';
import { type RadioKind, radioKindOf, type Role } from './options/radios.js';
import type { LinkRequest } from './options/request.js';
import { OptionScreen, type Spelling } from './options/screening.js';
import { LINK_OPTIONS } from './options/table.js';
import { type Tuning, tuningOf } from './options/tuning.js';
import { CHUNK_HEADER_BYTES } from './payloads/file-chunks.js';

/** What a link is for: all that a command decides, as opposed to its user. */
export interface Purpose {
  /** The function or command, for messages. */
  name: string;
  spelling: Spelling;
  role: Role;
  /** Options where the user gives none. Those for the emulator apply to it alone. */
  defaults?: (waveform: Waveform) => LinkRequest;
  emulatorDefaults?: (waveform: Waveform) => LinkRequest;
  /** An experiment: both ends know the frames, and the channel is made at the transmitter, so that every radio runs alike. */
  isScheduled?: boolean;
  /** It will add noise, and so needs a channel on a radio too. */
  addsNoise?: boolean;
  /** It is watched and steered as it runs. */
  live?: boolean;
  /** It expects no frames, so their absence needs no diagnosis. */
  onlyMeasures?: boolean;
}

export interface ExportPlan {
  path: string;
  hasSymbols: boolean;
}

/** A request, checked and with every default filled in. Nothing below this sees raw options. */
export interface LinkPlan {
  role: Role;
  /** It transmits, and what it receives is another station's. */
  hearsPeer: boolean;
  waveform: ChosenWaveform;
  tuning: Tuning;
  /** What is sent, or what an experiment's receiver expects. */
  formats: FrameFormat[];
  payloadBytes: number;
  seed: number;
  /** Made by the emulator or, if the transmitter `fades`, before the radio. */
  channel?: ChannelSettings;
  durationSeconds?: number;
  logPath?: string;
  radio: { kind: RadioKind; open(): Radio | Promise<Radio>; outputPath?: string };
  transmit?: SourcePlan & {
    frames?: number;
    gapSeconds: number;
    fades: boolean;
  };
  receive?: DestinationPlan & {
    codes: SpaceTimeCode[];
    threads: number;
    keepsInterference: boolean;
    bitErrorSeed?: number;
    recordPath?: string;
    logsChannel: boolean;
    export?: ExportPlan;
    /** For a receiver on its own, whose settings may not be the transmitter's. */
    diagnosis?: DiagnosisPlan;
  };
  /** Files that are read, which no output may replace. */
  inputPaths: string[];
  notify: (line: string) => void;
}

const MOST_DEFAULT_THREADS = 8;
/** So that any two-antenna code can be chosen while it runs. */
const LEAST_LIVE_EMULATOR_ANTENNAS = 2;

function chooseRadio(request: LinkRequest, { role, isScheduled }: Purpose, screen: OptionScreen): RadioKind {
  const kind = radioKindOf(request, role);
  const [device, input] = [screen.nameOf('device'), screen.nameOf('inputPath')];
  const output = screen.nameOf(isScheduled ? 'recordPath' : 'outputPath');
  if (!kind) {
    const recording = role === 'rx' ? `a recording to read (${input})` : `a recording to write (${output})`;
    throw new TrislotError(`give either ${recording} or a radio (${device})`);
  }
  if (kind.emulates && request.rxDevice !== undefined)
    throw new TrislotError(`${screen.nameOf('rxDevice')} needs a transmitting radio too; give ${device}`);
  return kind;
}

/** Fixed paths take the place of a default's fading profile. */
function mergeChannel(base?: ChannelSettings, given?: ChannelSettings): ChannelSettings | undefined {
  if (!base) return given;
  const { profile, ...rest } = base;
  return { ...((given?.echoes ?? given?.trace) ? {} : { profile }), ...rest, ...given };
}

/** Each antenna straight to the one of its own number. */
function cables(antennas: number): ChannelSettings {
  const isStraight = (path: number): boolean => path % (antennas + 1) === 0;
  return {
    gains: Array.from({ length: antennas ** 2 }, (_, path): Complex => [Number(isStraight(path)), 0]),
  };
}

function planTransmitter(options: LinkRequest, fades: boolean): LinkPlan['transmit'] {
  const { frames, gapSeconds = 0 } = options;
  return {
    ...planSource(options),
    frames,
    gapSeconds,
    fades,
  };
}

function planExport({ exportPath, exportsSymbols = false }: LinkRequest): ExportPlan | undefined {
  if (exportPath === undefined) return undefined;
  arrayFormatOf(exportPath);
  return { path: exportPath, hasSymbols: exportsSymbols };
}

function planDiagnosis(
  options: LinkRequest,
  recording: RecordingInfo | undefined,
  live: boolean,
): DiagnosisPlan {
  const mayNotEnd = live || recording?.streams.some((stream) => samplesOf(stream) === Infinity);
  return {
    source: recording ? (mayNotEnd ? 'stream' : 'file') : 'air',
    isRateGiven: options.sampleRateHz !== undefined,
    recording,
    describeAs: (reading) => describeRecording(options.inputPath ?? [], { ...options, ...reading }),
  };
}

/** Resolves the options once. Refuses what is wrong, names what has no effect, and opens nothing. */
export function planLink(given: LinkRequest, purpose: Purpose): LinkPlan {
  const { role, isScheduled = false, live = false } = purpose;
  const screen = new OptionScreen(purpose.spelling, given?.onNotice);
  const request = screen.known(given, Object.keys(LINK_OPTIONS), purpose.name);
  screen.checkUnconditional(request);
  checkUdpEnds(request, role);
  const kind = chooseRadio(request, purpose, screen);
  const recording = kind.readsSamples && describeRecording(request.inputPath ?? [], request);
  const waveform = waveformOf(request, recording?.trislot);

  const [transmits, receives] = [role !== 'rx', role !== 'tx'];
  const knowsFrames = transmits || isScheduled;
  const wantsChannel = request.channel !== undefined || purpose.addsNoise === true;
  const mayHearPeer = role === 'both' && !isScheduled && !live;
  const hearsPeer = mayHearPeer && kind.hearsPeer?.(request) === true;
  // Experiments and the demo steer the channel, which they can do only in the transmitter.
  const radioFades = transmits && wantsChannel && kind.fadesItself === true && !isScheduled && !live;
  const fades = transmits && !radioFades && (kind.hasOwnPath ? wantsChannel : isScheduled);
  if (kind.writesSamples && wantsChannel && !fades)
    throw new TrislotError('to fade a recording, pass it through "trislot channel"');
  const { outputPath } = request;
  const sendsPayloads = transmits && !isScheduled && namesSource(request);
  const namesCapture = outputPath === '-' ? !sendsPayloads : /\.p?cap$/i.test(outputPath ?? '');
  const capturesPackets = receives && namesCapture && waveform.capture !== undefined;
  const acting = screen.acting({
    request,
    radio: kind,
    waveform,
    transmits,
    receives,
    knowsFrames,
    isScheduled,
    mayHearPeer,
    fades: fades || radioFades,
    capturesPackets,
  });

  const defaults = {
    ...purpose.defaults?.(waveform),
    ...(transmits && !kind.hasOwnPath && purpose.emulatorDefaults?.(waveform)),
  };
  const options = { ...defaults, ...acting, channel: mergeChannel(defaults.channel, acting.channel) };
  const { seed = 1, rxAntennas = 1, payloadBytes = DEFAULT_FORMAT.payloadBytes, channel } = options;
  const formats = knowsFrames ? formatsOf(acting, waveform, defaults) : [];
  // A live emulator may be given a code for two antennas later.
  if (!(live && kind.emulates))
    screen.precoder(
      acting.precoder,
      formats.map(({ code }) => code),
    );
  const transmit = transmits ? planTransmitter(options, fades) : undefined;
  if (mayHearPeer && !hearsPeer) checkOwnDatagrams(options);
  // A socket's datagrams come in real time, so the channel must move in it too.
  if (transmit?.packetsFrom) options.realTime ??= true;
  if (transmit) checkSendable(waveform, formats, payloadBytes + (sendsPayloads ? CHUNK_HEADER_BYTES : 0));

  const code = transmit && widestCode(formats);
  const codeAntennas = Math.max(
    code?.txAntennas ?? 0,
    kind.emulates && live ? LEAST_LIVE_EMULATOR_ANTENNAS : 0,
  );
  if (transmit && channel)
    screen.channel(acting.channel ?? {}, channel, { txAntennas: codeAntennas, rxAntennas });
  const notify = options.onNotice ?? (() => undefined);
  if (transmit && hearsPeer && !sendsPayloads && transmit.frames === undefined) {
    const choices = `${screen.nameOf('inputPath')} or ${screen.nameOf('frames')}`;
    if (namesDestination(options)) {
      transmit.frames = 0;
      notify(`this station only listens; to send, give ${choices}`);
    } else notify(`this station sends test frames, since it was not given ${choices}`);
  }
  if (receives && outputPath === '-' && (transmit?.file?.repeats ?? 1) > 1)
    notify('repeats cannot fill holes in standard output, which cannot go back; write to a file');
  const tuning = tuningOf(options, waveform, { transmits, recording });
  const open = (): Radio | Promise<Radio> => {
    if (fades && kind.onAir)
      notify('the channel is synthetic: it is applied at the transmitter, before the radio');
    return kind.open(options, {
      waveform,
      tuning,
      txAntennas: fades ? rxAntennas : codeAntennas,
      antennaUser: fades ? 'fading for each receive antenna' : `the code ${code?.name}`,
      receives,
      hearsPeer,
      channel: fades ? kind.emulates && cables(rxAntennas) : channel,
      recording,
      live,
    });
  };

  const expectsTestData = knowsFrames && !sendsPayloads;
  const receive: LinkPlan['receive'] = {
    codes: knowsFrames ? formats.map((format) => format.code) : codesOf(options.code ?? []),
    threads: options.threads ?? Math.min(MOST_DEFAULT_THREADS, availableParallelism()),
    keepsInterference: options.keepsInterference ?? false,
    // A peer's test data has a seed of its own.
    bitErrorSeed: hearsPeer ? undefined : expectsTestData || live ? seed : options.seed,
    recordPath: options.recordPath,
    ...planDestination(options, capturesPackets),
    logsChannel: options.logsChannel ?? false,
    export: planExport(options),
    diagnosis: transmits || purpose.onlyMeasures ? undefined : planDiagnosis(options, recording, live),
  };
  const named = [transmit?.file?.source, options.profile, options.rxProfile].filter(
    (path) => typeof path === 'string',
  );
  return {
    role,
    hearsPeer,
    waveform,
    tuning,
    formats,
    payloadBytes,
    seed,
    channel,
    durationSeconds: options.durationSeconds,
    logPath: options.logPath,
    radio: { kind, open, outputPath: kind.writesSamples && outputPath },
    transmit,
    receive: receives ? receive : undefined,
    inputPaths: [...named, ...codeFiles(options), ...(recording?.files ?? [])],
    notify,
  };
}

/** Opens the plan's radio and builds on it. If building fails, the radio is closed again. */
export async function withRadio<Built>(plan: LinkPlan, build: (radio: Radio) => Built): Promise<Built> {
  const radio = await plan.radio.open();
  try {
    return build(radio);
  } catch (error) {
    await radio.close();
    throw error;
  }
}
