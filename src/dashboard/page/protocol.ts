// What the server and its clients say to each other; docs/demo-protocol.md is the reference. Both sides compile this file.

export const PROTOCOL_VERSION = 1;
export const UPDATES_PER_SECOND = 20;
export const TRACE_SECONDS = 10;

/** As the emulator's setting; see docs/emulator.md. */
export interface InterfererSetting {
  kind: string;
  levelDb?: number;
  frequencyHz?: number;
  bandwidthHz?: number;
  dwellSeconds?: number;
}

/** A setting that this source lacks is absent. */
export interface Settings {
  codes?: string[];
  mod?: string;
  fec?: string;
  /** While a picture is sent. */
  payloadBytes?: number;
  /** Null leaves it to the FEC: on with LDPC. */
  precoder?: boolean | null;
  /** Counted from 1. */
  mutedAntennas?: number[];
  transmit?: boolean;
  snrDb?: number;
  profile?: string;
  dopplerHz?: number;
  correlation?: number;
  cfoHz?: number;
  interferers?: InterfererSetting[];
  txGainsDb?: number[];
  rxGainsDb?: number[];
  frozen: boolean;
  freezeOnFailure: boolean;
}

export interface Hello {
  type: 'hello';
  protocol: number;
  canControl: boolean;
  source: {
    kind: 'emulator' | 'recording' | 'soapysdr' | 'zeromq';
    label: string;
    sampleRateHz: number;
    frequencyHz?: number;
    waveform: string;
    txAntennas: number;
    rxAntennas: number;
    /** The lowest and highest occupied subcarrier, from the centre. */
    bandHz: [number, number];
    captureSeconds: number;
  };
  choices: { codes: string[]; mods: string[]; fecs: string[]; profiles: string[]; interferers: string[] };
  ranges: Partial<
    Record<
      'snrDb' | 'dopplerHz' | 'correlation' | 'cfoHz' | 'interfererDb' | 'txGainsDb' | 'rxGainsDb',
      [number, number]
    >
  >;
  /** Each constellation's ideal points. */
  points: Record<string, (readonly [number, number])[]>;
  /** The size that `PUT /picture` takes, if this source sends a picture. */
  picture?: { width: number; height: number };
}

/** Measurements over a recent stretch; null where there was nothing to measure. */
export interface Figures {
  frames: number;
  framesLost: Record<string, number>;
  /** Of the lost frames, those given up early to keep real time. */
  framesEffortCut: number;
  frameErrorRate: number | null;
  berBeforeFec: number | null;
  berAfterFec: number | null;
  snrDb: number | null;
  /** Over the signal, in the frames in which some was found. */
  interferenceDb: number | null;
  evmPercent: number | null;
  merDb: number | null;
  cfoHz: number | null;
  bitsPerSecond: number;
}

export interface Lane extends Figures {
  code: string;
  mod: string;
  fec: string;
  precoder: boolean;
  txAntennas: number;
}

export interface Status {
  type: 'status';
  /** Signal received so far. It stands still while the view is frozen. */
  seconds: number;
  settings: Settings;
  /** Over the last ten seconds, or since the last change; EVM, MER and SNR over the last second. */
  lanes: Lane[];
  /** All codes together, over the last second. */
  link: Figures;
  overflows: number;
  lostSamples: number;
  /** Of all cores, and the share of its time that the receiver is busy. */
  processorLoad: number;
  receiverLoad: number;
  /** Under 1 when the host cannot keep up with the sample rate. */
  pace: number;
  clipping: boolean;
  /** The frame that froze the view. */
  failedFrame?: { index?: number; failure: string; lane?: number; snrDb?: number };
  /** The transmit antennas behind the paths. */
  pathTxAntennas: number;
  /** The size at which a picture crosses the link, if one does. A new `epoch` voids the tiles sent so far. */
  picture?: { width: number; height: number; epoch: number };
  /** Datagrams since the start, if the link carries any. Only a transmitter knows `sent` and `dropped`. */
  packets?: { sent?: number; dropped?: number; delivered: number; lost: number };
}

export interface Reply {
  type: 'done' | 'error';
  id?: number;
  message?: string;
}

export const BLOCK_KINDS = { symbols: 1, paths: 2, trace: 3, spectrum: 4, picture: 5 } as const;

export const PICTURE_WIDTH = 480;
export const PICTURE_HEIGHT = 360;
const BAND_ROWS = 18;
export const TILE_PIXELS = 12 * BAND_ROWS;
/** In place of a pixel's 0xRRGGBB, which a 32-bit float holds exactly. */
export const PIXEL_LOST = -1;
export const PIXEL_NOT_YET = -2;

/**
 * From the order of sending to y · width + x. Pixels go down the columns of one band after another, so a lost frame
 * leaves a block, where row by row it would leave a hairline.
 */
export function placeOfPixel(pixel: number, width: number): number {
  const column = Math.floor(pixel / BAND_ROWS);
  return (Math.floor(column / width) * BAND_ROWS + (pixel % BAND_ROWS)) * width + (column % width);
}

/** A binary message: a table of 32-bit floats. */
export interface Block {
  kind: number;
  lane: number;
  columns: number;
  values: Float32Array;
}

const HEADER_BYTES = 8;

export function encodeBlock({ kind, lane, columns, values }: Block): Uint8Array {
  const bytes = new Uint8Array(HEADER_BYTES + values.byteLength);
  bytes.set([PROTOCOL_VERSION, kind, lane]);
  new DataView(bytes.buffer).setUint32(4, columns, true);
  new Float32Array(bytes.buffer, HEADER_BYTES).set(values);
  return bytes;
}

export function decodeBlock(buffer: ArrayBuffer): Block {
  const view = new DataView(buffer);
  return {
    kind: view.getUint8(1),
    lane: view.getUint8(2),
    columns: view.getUint32(4, true),
    values: new Float32Array(buffer, HEADER_BYTES),
  };
}
