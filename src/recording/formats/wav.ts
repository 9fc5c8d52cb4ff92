import { TrislotError } from '../../base/errors.js';
import { type Datatype, isAlike } from '../datatypes.js';
import { readBytesAt } from '../recording-info.js';
import { type InputFile, MOST_ANTENNAS, type RecordingFormat } from './format.js';
import { describeSamples } from './raw.js';

const [PCM, FLOAT, EXTENSIBLE] = [1, 3, 0xfffe];
const MOST_CHUNKS = 1000;
const CHUNK_HEADER_BYTES = 8;
/** Recorders that stream write a size of 0, or one from here up. */
const LEAST_PLACEHOLDER_SIZE = 0x7ffff000;

interface WavFormat {
  datatype: Datatype;
  /** Pairs of the file's own channels. */
  channels: number;
  sampleRateHz?: number;
}

interface WavHeader extends WavFormat {
  firstByte: number;
  declaredBytes: number;
  isPlaceholder: boolean;
}

function looksLikeWav(start: Buffer): boolean {
  return /^(RIFF|RF64|BW64)[^]{4}WAVE/.test(start.toString('latin1', 0, 12));
}

function readFormat(chunk: Buffer): WavFormat {
  if (chunk.length < 16) throw new TrislotError('its format chunk is cut off');
  const tag =
    chunk.readUInt16LE(0) === EXTENSIBLE && chunk.length >= 26
      ? chunk.readUInt16LE(24)
      : chunk.readUInt16LE(0);
  const [tracks, bits] = [chunk.readUInt16LE(2), chunk.readUInt16LE(14)];
  const bytes = Math.ceil(bits / 8) as Datatype['bytes'];
  if (tracks === 0 || tracks % 2 > 0 || tracks > 2 * MOST_ANTENNAS)
    throw new TrislotError(
      `it has ${tracks} channel(s), and I/Q needs exactly two for each of 1 to ${MOST_ANTENNAS} tuners`,
    );
  if (!(tag === PCM ? [1, 2, 3, 4] : tag === FLOAT ? [4, 8] : []).includes(bytes))
    throw new TrislotError(`its samples (format ${tag}, ${bits} bits) are neither PCM nor float`);
  return {
    datatype: { kind: tag === FLOAT ? 'f' : bytes === 1 ? 'u' : 'i', bytes, bigEndian: false },
    channels: tracks / 2,
    sampleRateHz: chunk.readUInt32LE(4) || undefined,
  };
}

function readHeader(bytesAt: (position: number, count: number) => Buffer): WavHeader {
  let format: WavFormat | undefined;
  let longSize = 0;
  for (let position = 12, chunks = 0; chunks < MOST_CHUNKS; chunks++) {
    const chunk = bytesAt(position, 48);
    if (chunk.length < CHUNK_HEADER_BYTES) break;
    const [name, size] = [chunk.toString('latin1', 0, 4), chunk.readUInt32LE(4)];
    position += CHUNK_HEADER_BYTES;
    if (name === 'fmt ') format = readFormat(chunk.subarray(8, 8 + size));
    if (name === 'ds64' && chunk.length >= 24) longSize = Number(chunk.readBigUInt64LE(16));
    if (name === 'data' && format) {
      const isPlaceholder = !longSize && (size === 0 || size >= LEAST_PLACEHOLDER_SIZE);
      return { ...format, firstByte: position, declaredBytes: longSize || size, isPlaceholder };
    }
    position += size + (size % 2);
  }
  throw new TrislotError(format ? 'it has no data chunk' : 'it has no format chunk before its data');
}

/** Whether the file ends here, or goes on with a chunk or a tag rather than with samples. */
function samplesEndAt({ path, bytes }: InputFile, position: number): boolean {
  const padded = position + (position % 2);
  if (padded >= bytes) return position <= bytes;
  const next = readBytesAt(path, padded, CHUNK_HEADER_BYTES);
  const [name, room] = [next.toString('latin1', 0, 4), bytes - padded];
  const isChunk =
    next.length === CHUNK_HEADER_BYTES &&
    /^[\w ]{4}$/.test(name) &&
    next.readUInt32LE(4) <= room - CHUNK_HEADER_BYTES;
  const isId3Tag = (name.startsWith('ID3') && next[3] <= 4) || (name.startsWith('TAG') && room === 128);
  return isChunk || isId3Tag || name === 'LIST';
}

/** Each tuner has two channels, I first. */
export const wav: RecordingFormat = {
  noun: 'WAV file',
  hasSignature: looksLikeWav,
  claims: (path) => /\.wav$/i.test(path),
  describe(file) {
    if (!looksLikeWav(file.start)) throw new TrislotError('it does not start like one');
    const header = readHeader((position, count) => readBytesAt(file.path, position, count));
    const { datatype, channels, sampleRateHz, firstByte, declaredBytes } = header;
    // A recorder that is killed leaves the size of its last update, and one that passes 4 GiB a wrapped size.
    const isSizeRight = samplesEndAt(file, firstByte + declaredBytes);
    const bytes = isSizeRight ? firstByte + declaredBytes : file.bytes;
    const description = describeSamples({ ...file, bytes }, { datatype, channels }, firstByte);
    if (!isSizeRight && !header.isPlaceholder) {
      description.notices.push(
        `the WAV header states ${declaredBytes} bytes of samples, but the file holds ${bytes - firstByte}; all of those are read`,
      );
    }
    return { ...description, sampleRateHz };
  },
  skippableBytes(start, stream) {
    try {
      const { datatype, channels, firstByte } = readHeader((from, count) =>
        start.subarray(from, from + count),
      );
      return isAlike(datatype, stream.datatype) && channels === stream.channels ? firstByte : undefined;
    } catch {
      return undefined;
    }
  },
};
