// Everything here is a promise to users, so add little. docs/library.md describes it.
export { TrislotError } from './base/errors.js';
export type { ChannelSettings } from './channel/settings.js';
export type { Samples } from './dsp/samples.js';
export type { FrameReport } from './ofdm/frame-report.js';
export { applyChannel, type ApplyChannelOptions, type ApplyChannelResult } from './link/apply-channel.js';
export type { JobResult, LinkOptions, ReceiveOptions, TransmitOptions } from './link/job-options.js';
export { link, receive, transmit } from './link/jobs.js';
export type { FrameOutcome } from './link/ledger.js';
export { Channel, type ChannelOptions, Receiver, type ReceiverOptions, Transmitter } from './link/modem.js';
export type { FormatOptions } from './link/options.js';
