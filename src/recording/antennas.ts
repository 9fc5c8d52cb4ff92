import { TrislotError } from '../base/errors.js';
import { type RecordingInfo, samplesOf, type SampleStream } from './recording-info.js';

function stated(values: (number | undefined)[]): number[] {
  return [...new Set(values)].filter((value) => value !== undefined);
}

/** Where samples were lost and how many, in a form that can be compared. */
function gapsOf({ segments }: SampleStream): string {
  let [position, gaps] = [0, ''];
  for (const { samples, lostBefore } of segments) {
    if (lostBefore > 0) gaps += `${position}+${lostBefore} `;
    position += samples;
  }
  return gaps;
}

/** Recordings made at the same time, as the antennas of one. `subject` names them in a refusal. */
export function combineAntennas(parts: RecordingInfo[], subject: string): RecordingInfo {
  const streams = parts.flatMap((part) => part.streams);
  const ratesHz = stated(parts.map((part) => part.sampleRateHz));
  const frequenciesHz = stated(parts.map((part) => part.frequencyHz));
  if (ratesHz.length > 1) {
    throw new TrislotError(
      `${subject} have different sample rates, so they are not antennas of one radio; open one alone`,
    );
  }
  if (streams.length > 1 && streams.some((stream) => samplesOf(stream) === Infinity))
    throw new TrislotError(
      `${subject} must be files; through a pipe, interleave the antennas and give --channels`,
    );
  const notices = [...new Set(parts.flatMap((part) => part.notices))];
  if (new Set(streams.map(samplesOf)).size > 1)
    notices.push('the recordings differ in length; reading stops with the shortest');
  if (frequenciesHz.length > 1) notices.push('the recordings state different centre frequencies');
  if (new Set(streams.map(gapsOf)).size > 1)
    notices.push('the recordings lost different samples, so the antennas are out of step from there on');
  return {
    streams,
    sampleRateHz: ratesHz.at(0),
    frequencyHz: frequenciesHz.at(0),
    trislot: parts[0].trislot,
    files: parts.flatMap((part) => part.files),
    notices,
  };
}
