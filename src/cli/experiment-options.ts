import { type Command, Option } from 'commander';
import { parseSweep } from '../base/sweep.js';
import { DEFAULT_TARGETS, TARGET_RANGE } from '../lab/compare/job.js';
import type { ExperimentOptions } from '../lab/compare/plan.js';
import type { LinkRequest } from '../link/options/request.js';
import { RADIO_OPTIONS, RECEIVER_OPTIONS, TUNING_OPTIONS } from '../link/options/table.js';
import { quantityOption } from './arguments.js';
import {
  addChannelOptions,
  addFrameOptions,
  addGroup,
  addOptions,
  HEADINGS,
  type LinkFlags,
  linkOption,
  requestOf,
} from './link-options.js';

export interface ExperimentFlags extends LinkFlags {
  snr?: string;
  sweepGain?: string;
  atBer?: number;
  atFer?: number;
}

/** What `compare` takes as flags, and a case of `regress` as keys. */
export function addExperimentOptions(
  command: Command,
  { frames, ...format }: { code?: string[]; fec?: string; payloadBytes?: number; frames: number },
  profile: string,
): void {
  addGroup(command, 'Sweep:', [
    linkOption('frames', { help: `per code and point (default: ${frames})` }),
    new Option('--snr <sweep>', 'mean SNRs in dB that added noise makes: START:STEP:STOP, or a list'),
    new Option('--sweep-gain <sweep>', 'transmit gains in dB'),
    quantityOption(
      '--at-ber <rate>',
      `read gains off at this bit error rate (default without FEC: ${DEFAULT_TARGETS.uncoded.rate})`,
      'ratio',
      TARGET_RANGE,
    ),
    quantityOption(
      '--at-fer <rate>',
      `or at this frame error rate (default with FEC: ${DEFAULT_TARGETS.coded.rate})`,
      'ratio',
      TARGET_RANGE,
    ),
  ]);
  addFrameOptions(command, format);
  addOptions(command, RECEIVER_OPTIONS);
  addOptions(command, RADIO_OPTIONS, HEADINGS.radio);
  addOptions(command, TUNING_OPTIONS, HEADINGS.tuning);
  addChannelOptions(command, { omits: ['snr'], profile });
}

/** Here --snr is a sweep, and not the channel's. */
export function readExperimentFlags({ snr, sweepGain, ...flags }: ExperimentFlags): {
  request: LinkRequest;
  sweep: ExperimentOptions;
} {
  const [snrsDb, gainsDb] = Object.entries({ '--snr': snr, '--sweep-gain': sweepGain }).map(([name, text]) =>
    text === undefined ? undefined : parseSweep(name, text, 'decibels'),
  );
  return { request: requestOf(flags), sweep: { snrsDb, gainsDb } };
}
