import type { Waveform } from '../../waveforms/waveform.js';
import { namesSource } from './payloads.js';
import type { RadioKind } from './radios.js';
import type { LinkRequest } from './request.js';

/** What decides whether an option acts. */
export interface Situation {
  request: LinkRequest;
  radio: RadioKind;
  waveform: Waveform;
  transmits: boolean;
  receives: boolean;
  /** It sends frames, or must know what the other end sends. */
  knowsFrames: boolean;
  /** An experiment, whose frames follow a schedule. */
  isScheduled: boolean;
  /** It transmits and receives, and need not hear itself. */
  mayHearPeer: boolean;
  /** The channel is applied at the transmitter. */
  fades: boolean;
  capturesPackets: boolean;
}

/** True when it holds; otherwise the words that follow "has no effect". */
export type Condition = (situation: Situation) => true | string;

export const onAir: Condition = ({ radio }) => radio.onAir || `on ${radio.noun}`;
export const emulated: Condition = ({ radio }) => radio.emulates === true || `on ${radio.noun}`;
export const hasOwnSamples: Condition = ({ radio }) =>
  !radio.emulates || `on ${radio.noun}, whose samples are the link's own`;
export const transmits: Condition = (situation) => situation.transmits || 'without a transmitter';
export const receives: Condition = (situation) => situation.receives || 'without a receiver';
export const knowsFrames: Condition = (situation) =>
  situation.knowsFrames || 'on a receiver, which takes frames as they come';
export const mayHearPeer: Condition = (situation) =>
  situation.mayHearPeer || 'except on a link of two stations';
export const readsSamples: Condition = ({ radio }) =>
  radio.readsSamples === true || 'unless a recording is read';

export const usesSampleFile: Condition = ({ radio }) =>
  radio.readsSamples || radio.writesSamples || 'unless samples are read from a file, or sent to one';

export const tunesOrLabels: Condition = ({ radio, request, capturesPackets }) =>
  radio.onAir ||
  radio.writesSamples ||
  capturesPackets ||
  request.recordPath !== undefined ||
  `on ${radio.noun}`;

export const opensFirstRadio: Condition = ({ request: { device, rxDevice = device }, transmits }) =>
  transmits || rxDevice === device || 'when only the second radio is used';

export const opensSecondRadio: Condition = ({ request: { device, rxDevice = device } }) =>
  rxDevice !== device || 'without a second radio';

/** Fading at the transmitter has an output for each receive antenna. */
export const receivesOrFades: Condition = ({ receives, fades }) => receives || fades || 'without a receiver';

export const isGainOrAuto: Condition = ({ request: { rxGainsDb } }) =>
  Array.isArray(rxGainsDb) || rxGainsDb === 'auto' || 'unless it is an array or "auto"';

export const logs: Condition = ({ request }) => request.logPath !== undefined || 'without a log';

/** An experiment's log is of what arrived; its schedule already says what is sent. */
export const hasFramesToLog: Condition = ({ receives, isScheduled }) =>
  receives || !isScheduled || 'without a receiver';

export const exportsFrames: Condition = ({ request }) =>
  request.exportPath !== undefined || 'without an export';

export const decodesOnThreads: Condition = ({ waveform }) =>
  waveform.createDecoder !== undefined || `on ${waveform.label}, which is decoded on one thread`;

export const choosesCode: Condition = ({ knowsFrames, waveform }) =>
  knowsFrames || !waveform.onlyCodes || `on a receiver of ${waveform.label}`;

/** A standard that prescribes its codes has no place for a precoder. */
export const shapesCodewords = ({ waveform }: Pick<Situation, 'waveform'>): true | string =>
  !waveform.onlyCodes || `on ${waveform.label}, which sends its codewords as they are`;

export const leavesCodeOpen: Condition = ({ request }) =>
  request.code === undefined || 'when the code is named';

export const hasRandomness: Condition = ({ request, radio, waveform, transmits, receives, fades }) =>
  radio.emulates ||
  fades ||
  (transmits && !namesSource(request)) ||
  (receives && waveform.countsBitErrors) ||
  'when no test data is sent or checked, and nothing fades';
