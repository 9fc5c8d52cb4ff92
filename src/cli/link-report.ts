import { type JobHooks, type JobResult, runJob } from '../link/jobs/run-job.js';
import type { Role } from '../link/options/radios.js';
import { type ByteRange, describeRange } from '../link/payloads/file-chunks.js';
import { packetsMissing, type PacketTotals } from '../link/payloads/packets/traffic.js';
import type { SessionTotals } from '../link/pipeline/session.js';
import { type LinkPlan, planLink } from '../link/plan.js';
import { type LinkFlags, requestOf, usesStandardOutput } from './link-options.js';
import { counted, framesLine, packetsLine, summaryOf } from './link-summary.js';
import { printJson, printNotice, showProgress, untilInterrupted } from './terminal.js';

const MOST_RANGES_LISTED = 20;
const SENDING_KEYS = ['framesSent', 'samplesSent'];
const TX_KEYS = [
  ...SENDING_KEYS,
  'bytes',
  'packetsSent',
  'packetsDropped',
  'complete',
  'underflows',
  'lateBursts',
  'restarts',
  'antennaSlips',
  'sampleRateHz',
  'linkRateHz',
  'seconds',
  'kernels',
  'interrupted',
  'error',
];

function describeRanges(ranges: ByteRange[]): string {
  const listed = ranges.slice(0, MOST_RANGES_LISTED).map(describeRange);
  const more = ranges.length - listed.length;
  return listed.join(', ') + (more > 0 ? ` and ${more} more ranges (--json lists all)` : '');
}

function verdict(plan: LinkPlan, result: JobResult): string | undefined {
  const { role, hearsPeer, receive } = plan;
  if (result.complete !== false) return undefined;
  if (!result.missing)
    return role === 'tx' || hearsPeer ? 'the file was not sent to its end' : 'the file was not finished';
  if (result.checksum === 'failed') return 'the file is corrupt: its checksum does not match';
  if (result.missing.length === 0) {
    if (hearsPeer && result.checksum === 'matched') return 'the file was not sent to its end';
    const lacking = packetsMissing(plan, result);
    if (lacking > 0) return `the output lacks ${lacking} lost or dropped datagram(s)`;
    return result.checksum === 'unchecked'
      ? 'every byte arrived but the checksum did not, so the file is unproven'
      : 'the file is incomplete: the frame numbers leap, so frames are missing from it';
  }
  const holes = `missing bytes ${describeRanges(result.missing)}`;
  if (!receive?.output || receive.output.isCapture) return `not all of the file arrived; ${holes}`;
  const kept =
    result.bytes > 0
      ? `kept the ${result.bytes} bytes that arrived, with zeros in the holes`
      : `nothing ${result.framesOk > 0 ? '' : 'arrived, so nothing '}was written`;
  return `the file is incomplete; ${holes}; ${kept}`;
}

/** Where there is no diagnosis, as when both ends are ours and so agree. */
function usualAdvice({ transmit, hearsPeer, radio }: LinkPlan, { framesSkipped }: JobResult): string {
  const skipped = Object.keys(framesSkipped).join(', ');
  if (skipped)
    return `the settings are right, but every frame is of a format that is only recognised (${skipped})`;
  if (hearsPeer)
    return 'unless the peer only listens, check that it is sending with this --rate, --waveform and --numerology';
  if (!transmit) return 'check --waveform, --numerology, the sample format and the signal level';
  return radio.kind.onAir
    ? 'check the cables, and raise --tx-gain, which is the lowest unless given; "trislot doctor" tests the loop'
    : 'check the channel, and raise --snr';
}

/** Runs a streaming job with progress and Ctrl-C, prints its result and sets the exit status. */
export async function runAndReport(
  plan: LinkPlan,
  flags: LinkFlags,
  job: (hooks: JobHooks) => Promise<JobResult>,
): Promise<void> {
  const { role } = plan;
  let line = '';
  const onProgress = (totals: SessionTotals & PacketTotals): void => {
    const packets = packetsLine(totals);
    line = `${totals.seconds.toFixed(0)} s: ${packets ? `packets ${packets}` : framesLine(plan, totals)}${totals.snrDb === null ? '' : `; SNR ${totals.snrDb.toFixed(1)} dB`}`;
  };
  const endProgress = showProgress(() => line);
  const result = await untilInterrupted((signal) => job({ signal, onProgress })).finally(endProgress);

  if (flags.json) {
    const isShown = (key: string): boolean =>
      role === 'tx' ? TX_KEYS.includes(key) : role === 'both' || !SENDING_KEYS.includes(key);
    const samples = role === 'tx' ? result.samplesSent : result.samples;
    printJson({ ...Object.fromEntries(Object.entries(result).filter(([key]) => isShown(key))), samples });
  } else {
    (usesStandardOutput(flags) ? process.stderr : process.stdout).write(summaryOf(plan, result));
  }
  const failures = [result.error, verdict(plan, result)].filter((failure) => failure !== undefined);
  if (failures.length > 0) {
    printNotice(failures.join('; '));
    process.exitCode = 1;
  }
  if (role === 'tx' || result.error !== undefined) return;
  if (result.packetsSent === 0 && result.framesDetected === 0) return printNotice('no datagram was sent');
  const advice = result.diagnosis?.message ?? (result.framesDetected === 0 && usualAdvice(plan, result));
  const wereFound = result.framesDetected > 0 || counted(result.framesSkipped) !== '';
  const state = `no frames were ${wereFound ? 'decoded' : 'found'}: `;
  if (advice) printNotice(result.framesOk > 0 ? advice : state + advice);
}

export async function runJobCommand(name: string, role: Role, flags: LinkFlags): Promise<void> {
  const plan = planLink(requestOf(flags), { name, role, spelling: 'flag' });
  await runAndReport(plan, flags, (hooks) => runJob(plan, hooks));
}
