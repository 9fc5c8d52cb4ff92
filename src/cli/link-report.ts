import { formatQuantity } from '../base/quantities.js';
import { type JobHooks, type JobResult, runJob } from '../link/jobs/run-job.js';
import type { Role } from '../link/options/radios.js';
import { type ByteRange, describeRange } from '../link/payloads/file-chunks.js';
import { packetsMissing, type PacketTotals } from '../link/payloads/packets/traffic.js';
import type { ChecksumVerdict } from '../link/payloads/transfer.js';
import type { SessionTotals } from '../link/pipeline/session.js';
import { type LinkPlan, planLink } from '../link/plan.js';
import { type LinkFlags, requestOf, usesStandardOutput } from './link-options.js';
import { printJson, printNotice, showProgress, untilInterrupted } from './terminal.js';

const MOST_RANGES_LISTED = 20;
const FROM_PEER = '; from the peer ';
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

const CHECKSUM_LINES: Record<ChecksumVerdict, string> = {
  matched: 'the CRC-32 of all bytes matched',
  failed: 'FAILED: the bytes are not those that were sent',
  unchecked: 'not checked, since not everything arrived',
  none: 'the sender gave none, so only each frame was checked',
};

function counted(counts: Record<string, number>): string {
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => `${count} ${name}`)
    .join(', ');
}

function framesLine({ role, hearsPeer }: LinkPlan, totals: SessionTotals): string {
  const sent = role === 'rx' ? [] : [`${totals.framesSent} sent`];
  if (role === 'tx') return sent[0];
  const lost = counted(totals.framesLost);
  return (
    [...sent, `${totals.framesDetected} detected, ${totals.framesOk} ok`].join(hearsPeer ? FROM_PEER : ', ') +
    (lost && `; lost: ${lost}`)
  );
}

function packetsLine({ packetsSent, packetsDelivered, packetsLost, packetsDropped }: PacketTotals): string {
  const counts = {
    sent: packetsSent,
    delivered: packetsDelivered,
    lost: packetsLost,
    'dropped unsent': packetsDropped,
  };
  return Object.entries(counts)
    .flatMap(([name, count]) => (count === undefined ? [] : [`${count} ${name}`]))
    .join(', ');
}

function numberingLine({ transmitterRestarts, framesUnaccounted }: SessionTotals): string {
  return [
    transmitterRestarts > 0 && `the transmitter restarted ${transmitterRestarts} time(s)`,
    framesUnaccounted > 0 &&
      `${framesUnaccounted} frame(s) were passed over with no room for them: samples vanished unreported, or another transmitter took over`,
  ]
    .filter(Boolean)
    .join('; ');
}

function berLine({ berBeforeFec, berAfterFec, framesUndecoded }: SessionTotals): string | false {
  if (berAfterFec === null) return false;
  const rate = (value: number): string => (value ? value.toExponential(1) : '0');
  const rates =
    berBeforeFec === null
      ? `${rate(berAfterFec)} after FEC`
      : `${rate(berBeforeFec)} before FEC, ${rate(berAfterFec)} after`;
  if (framesUndecoded === 0) return rates;
  const beforeFec = berBeforeFec === null ? '' : ', and are left out before it';
  return `${rates}; ${framesUndecoded} undecoded frame(s) count as half wrong after FEC${beforeFec}`;
}

/** A symbol that the channel has wiped out has an error without bound. */
function evmText(evmPercent: number): string {
  return evmPercent > 1000 ? 'over 1000' : evmPercent.toFixed(1);
}

function clockText({ clockOffsetPpm, framesBeyondClockLimit }: SessionTotals): string {
  if (clockOffsetPpm === null) return 'clock offset too large to follow; check --link-rate';
  const beyond =
    framesBeyondClockLimit > 0 ? ` (too large to follow in ${framesBeyondClockLimit} frame(s))` : '';
  return `clock offset ${clockOffsetPpm.toFixed(1)} ppm${beyond}`;
}

function summary(plan: LinkPlan, result: JobResult): string {
  const { role } = plan;
  const { snrDb, evmPercent, cfoHz, interferenceDb, checksum, sampleRateHz, linkRateHz } = result;
  const samples = role === 'tx' ? result.samplesSent : result.samples;
  const { overflows, underflows, lateBursts, restarts, antennaSlips = 0 } = result;
  const rows: [string, string | false][] = [
    ['Frames', framesLine(plan, result)],
    ['Packets', packetsLine(result)],
    ['Antennas', role !== 'tx' && result.rxAntennas > 1 && `${result.rxAntennas} receiving`],
    ['Numbers', numberingLine(result)],
    [
      'Data',
      `${result.bytes} bytes, ${formatQuantity((8 * result.bytes * sampleRateHz) / Math.max(1, samples), 'bit/s', 3)} at ${formatQuantity(linkRateHz, 'S/s')}`,
    ],
    ['Samples', linkRateHz !== sampleRateHz && `at ${formatQuantity(sampleRateHz, 'S/s')}, resampled`],
    [
      'Signal',
      snrDb !== null &&
        `SNR ${snrDb.toFixed(1)} dB, EVM ${evmText(evmPercent ?? 0)} %, carrier offset ${formatQuantity(Math.round(cfoHz ?? 0), 'Hz')}, ${clockText(result)}`,
    ],
    [
      'Band',
      interferenceDb !== null &&
        `interference in ${result.framesInterfered} frame(s), ${Math.abs(interferenceDb).toFixed(1)} dB ${interferenceDb < 0 ? 'under' : 'over'} the signal`,
    ],
    ['BER', berLine(result)],
    ['Checksum', checksum !== undefined && CHECKSUM_LINES[checksum]],
    ['Skipped', counted(result.framesSkipped)],
    [
      'Clipping',
      // Samples of the wrong type seem clipped, and a diagnosis knows better.
      result.clippedFraction > 0 &&
        !result.diagnosis &&
        `up to ${(100 * result.clippedFraction).toFixed(1)} % of a frame; lower the receive gain`,
    ],
    [
      'Stream',
      counted({ overflows, underflows, 'late bursts': lateBursts, restarts, 'antenna slips': antennaSlips }),
    ],
    [
      'Effort',
      result.framesEffortCut > 0 &&
        `${result.framesEffortCut} of the lost frames were given up early to keep real time, and a faster host might have decoded them; lower --rate`,
    ],
    [
      'Run',
      `${formatQuantity(samples, 'S')} in ${result.seconds.toFixed(2)} s on the ${result.kernels} kernels` +
        (role === 'tx'
          ? ''
          : `; receiver busy ${Math.round((100 * result.receiverSeconds) / result.seconds)} %`),
    ],
  ];
  return rows.flatMap(([name, text]) => (text ? [`${name.padEnd(9)}${text}\n`] : [])).join('');
}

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
  if (!receive?.output || receive.output.holdsPackets) return `not all of the file arrived; ${holes}`;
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
    (usesStandardOutput(flags) ? process.stderr : process.stdout).write(summary(plan, result));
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
