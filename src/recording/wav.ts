import { quoted, TrislotError } from '../base/errors.js';
import type { Datatype } from './datatypes.js';
import { fileBytes, readBytesAt, type RecordingInfo, wholeSamples } from './recording-info.js';

const [PCM, FLOAT, EXTENSIBLE] = [1, 3, 0xfffe];
const MOST_CHUNKS = 1000;

export function looksLikeWav(start: Buffer): boolean {
  return /^(RIFF|RF64|BW64)[^]{4}WAVE/.test(start.toString('latin1'));
}

function readFormat(
  chunk: Buffer,
  refuse: (cause: string) => never,
): { datatype: Datatype; sampleRateHz?: number } {
  if (chunk.length < 16) refuse('its format chunk is cut off');
  const tag =
    chunk.readUInt16LE(0) === EXTENSIBLE && chunk.length >= 26
      ? chunk.readUInt16LE(24)
      : chunk.readUInt16LE(0);
  const [channels, bits] = [chunk.readUInt16LE(2), chunk.readUInt16LE(14)];
  const bytes = Math.ceil(bits / 8) as Datatype['bytes'];
  if (channels !== 2) refuse(`it has ${channels} channel(s), and I/Q needs exactly two`);
  if (!(tag === PCM ? [1, 2, 3, 4] : tag === FLOAT ? [4, 8] : []).includes(bytes))
    refuse(`its samples (format ${tag}, ${bits} bits) are neither PCM nor float`);
  return {
    datatype: { kind: tag === FLOAT ? 'f' : bytes === 1 ? 'u' : 'i', bytes, bigEndian: false },
    sampleRateHz: chunk.readUInt32LE(4) || undefined,
  };
}

/** A two-channel WAV file with I on the left. */
export function describeWav(path: string): RecordingInfo {
  const refuse = (cause: string): never => {
    throw new TrislotError(`cannot read the WAV file ${quoted(path)}: ${cause}`);
  };
  const total = fileBytes(path);
  if (total === Infinity) refuse('it must be a file, not a pipe');
  if (!looksLikeWav(readBytesAt(path, 0, 12))) refuse('it does not start like one');
  let format: ReturnType<typeof readFormat> | undefined;
  let longDataBytes = Infinity;
  for (let position = 12, chunks = 0; position + 8 <= total && chunks < MOST_CHUNKS; chunks++) {
    const chunk = readBytesAt(path, position, 48);
    const [name, size] = [chunk.toString('latin1', 0, 4), chunk.readUInt32LE(4)];
    position += 8;
    if (name === 'fmt ') format = readFormat(chunk.subarray(8, 8 + size), refuse);
    if (name === 'ds64' && chunk.length >= 24) longDataBytes = Number(chunk.readBigUInt64LE(16)) || Infinity;
    if (name === 'data' && format) {
      // Recorders that stream, are killed or pass 4 GiB leave the size at 0, at its largest, or wrapped.
      const rest = total - position;
      const declared = size === 0 || size >= 0x7ffff000 || rest >= 2 ** 32 ? longDataBytes : size;
      const notices: string[] = [];
      const samples = wholeSamples(Math.min(declared, rest), 2 * format.datatype.bytes, notices);
      const stream = {
        path,
        datatype: format.datatype,
        channels: 1,
        segments: [{ firstByte: position, samples, lostBefore: 0 }],
      };
      return { streams: [stream], sampleRateHz: format.sampleRateHz, trislot: {}, files: [path], notices };
    }
    position += size + (size % 2);
  }
  return refuse(format ? 'it has no data chunk' : 'it has no format chunk before its data');
}
