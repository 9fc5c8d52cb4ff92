import { checkRange, TrislotError } from '../../base/errors.js';
import type { Role } from '../../link/options/radios.js';
import type { LinkRequest } from '../../link/options/request.js';
import { OptionScreen } from '../../link/options/screening.js';
import { type LinkPlan, planLink, type Purpose } from '../../link/plan.js';

export interface ExperimentOptions {
  role?: Role;
  /** The SNRs that added noise makes, or the transmit gains: one point each. At most one may have several values. */
  snrsDb?: number[];
  gainsDb?: number[];
  outageSnrDb?: number;
}

export interface SweepPoint {
  snrDb?: number;
  txGainDb?: number;
}

export interface ExperimentPlan {
  link: LinkPlan;
  points: SweepPoint[];
  framesPerCode: number;
  outageSnrDb: number;
  /** How fast a radio's own path fades, if the user has said; 0 for a cable. */
  roomDopplerHz?: number;
}

/** The defaults include `frames`, which counts per code and point. */
export type ExperimentPurpose = Pick<Purpose, 'name' | 'spelling' | 'emulatorDefaults'> & {
  defaults: LinkRequest & { frames: number };
};

export const DEFAULT_OUTAGE_SNR_DB = 5;
const MOST_POINTS = 100;

export function sweepOf({ snrsDb = [], gainsDb = [] }: ExperimentOptions): SweepPoint[] {
  if (snrsDb.length > 1 && gainsDb.length > 1)
    throw new TrislotError('sweep either the SNR or the transmit gain, not both');
  const count = Math.max(1, snrsDb.length, gainsDb.length);
  checkRange('the number of points', count, { least: 1, most: MOST_POINTS });
  return Array.from({ length: count }, (_, point) => ({
    snrDb: snrsDb.at(point) ?? snrsDb.at(0),
    txGainDb: gainsDb.at(point) ?? gainsDb.at(0),
  }));
}

/** In the request, `recordPath` is the recording that a lone transmitter writes, or else that of what is received. */
export function planExperiment(
  request: LinkRequest,
  options: ExperimentOptions,
  purpose: ExperimentPurpose,
): ExperimentPlan {
  const { role = 'both', snrsDb, gainsDb, outageSnrDb = DEFAULT_OUTAGE_SNR_DB } = options;
  const points = sweepOf(options);
  if (request.inputPath !== undefined && role !== 'rx') throw new TrislotError('--in is for --role rx');
  const paths =
    role === 'tx' ? { outputPath: request.recordPath, recordPath: undefined } : { outputPath: undefined };
  const link = planLink(
    { ...request, ...paths },
    {
      ...purpose,
      role,
      isScheduled: true,
      addsNoise: snrsDb !== undefined,
      defaults: () => purpose.defaults,
    },
  );
  if (!link.waveform.countsBitErrors)
    throw new TrislotError(`experiments count bit errors, which ${link.waveform.label} does not`);
  if (link.transmit && gainsDb) {
    const screen = new OptionScreen(purpose.spelling, request.onNotice);
    if (!link.radio.kind.onAir && !snrsDb)
      throw new TrislotError('without a radio a gain sweep needs --snr, the SNR at a gain of 0 dB');
    if (link.radio.kind.onAir && request.txGainsDb)
      screen.noEffect(screen.nameOf('txGainsDb'), 'beside a sweep of gains, which are sent in its place');
  }
  return { link, points, framesPerCode: request.frames ?? purpose.defaults.frames, outageSnrDb };
}
