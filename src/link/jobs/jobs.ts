import type { Role } from '../options/radios.js';
import type { LinkOptions, LinkRequest, ReceiveOptions, TransmitOptions } from '../options/request.js';
import { planLink } from '../plan.js';
import { type JobResult, runJob } from './run-job.js';

async function run(name: string, role: Role, request: LinkRequest): Promise<JobResult> {
  return runJob(planLink(request, { name, role, spelling: 'key' }), request);
}

/** Transmits and receives in one process, through the emulator or a radio. */
export function link(options: LinkOptions = {}): Promise<JobResult> {
  return run('link', 'both', options);
}

/** Transmits to a recording or a radio. */
export function transmit(options: TransmitOptions): Promise<JobResult> {
  return run('transmit', 'tx', options);
}

/** Receives from a recording or a radio. */
export function receive(options: ReceiveOptions): Promise<JobResult> {
  return run('receive', 'rx', options);
}
