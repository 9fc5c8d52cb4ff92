// Everything here is a promise to users, so add little. docs/library.md describes it.
import { warnOfKernels } from './dsp/kernels.js';

export { TrislotError } from './base/errors.js';
export type { ChannelSettings } from './channel/settings.js';
export type { Samples } from './dsp/samples.js';
export type { FrameReport } from './waveforms/frame-report.js';
export {
  applyChannel,
  type ApplyChannelOptions,
  type ApplyChannelResult,
} from './link/jobs/apply-channel.js';
export type { LinkOptions, ReceiveOptions, TransmitOptions } from './link/options/request.js';
export type { JobResult } from './link/jobs/run-job.js';
export { link, receive, transmit } from './link/jobs/jobs.js';
export type { FrameOutcome } from './link/pipeline/accounting/ledger.js';
export {
  Channel,
  type ChannelOptions,
  Receiver,
  type ReceiverOptions,
  Transmitter,
} from './link/jobs/modem.js';
export type { FormatOptions } from './link/options/request.js';
export { compare, type CompareOptions } from './lab/compare/job.js';
export type { CompareResults } from './lab/compare/results.js';
export { simulate, type SimulateOptions } from './lab/sim/job.js';
export type { SimResults } from './lab/sim/results.js';
export { analyseCode, type CoderOptions, getCode, parseCode, SpaceTimeCoder } from './link/jobs/coder.js';
export type { CodeAnalysis } from './stbc/analysis/analysis.js';
export type { SpaceTimeCode } from './stbc/code.js';

warnOfKernels();
