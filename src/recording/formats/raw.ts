import { type Datatype, rawDatatype, rawFormatOfName } from '../datatypes.js';
import { bytesPerSample, oneSegment, wholeSamples } from '../recording-info.js';
import type { Description, FormatHints, InputFile, RecordingFormat } from './format.js';

/** Interleaved samples from `firstByte` to the end of the file. */
export function describeSamples(
  { path, bytes }: InputFile,
  layout: { datatype: Datatype; channels: number },
  firstByte: number = 0,
): Description {
  const notices: string[] = [];
  const samples = wholeSamples(bytes - firstByte, bytesPerSample(layout), notices);
  return { streams: [{ path, ...layout, segments: oneSegment(samples, firstByte) }], notices };
}

/** Of the type given, or that of the extension, or else floats. */
export function describeRaw(file: InputFile, hints: FormatHints): Description {
  const { datatype = rawDatatype(rawFormatOfName(file.path) ?? 'cf32'), channels = 1 } = hints;
  return { ...describeSamples(file, { datatype, channels }), usesFormat: true };
}

export const raw: RecordingFormat = {
  claims: (path, { datatype }) => (datatype ?? rawFormatOfName(path)) !== undefined,
  describe: describeRaw,
};
