// A link's result as the lines that people read.
import { formatQuantity } from '../base/quantities.js';
import type { JobResult } from '../link/jobs/run-job.js';
import type { PacketTotals } from '../link/payloads/packets/traffic.js';
import type { ChecksumVerdict } from '../link/payloads/transfer.js';
import type { SessionTotals } from '../link/pipeline/session.js';
import type { LinkPlan } from '../link/plan.js';

const FROM_PEER = '; from the peer ';
const CHECKSUM_LINES: Record<ChecksumVerdict, string> = {
  matched: 'the CRC-32 of all bytes matched',
  failed: 'FAILED: the bytes are not those that were sent',
  unchecked: 'not checked, since not everything arrived',
  none: 'the sender gave none, so only each frame was checked',
};

export function counted(counts: Record<string, number>): string {
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([name, count]) => `${count} ${name}`)
    .join(', ');
}

export function framesLine({ role, hearsPeer }: LinkPlan, totals: SessionTotals): string {
  const sent = role === 'rx' ? [] : [`${totals.framesSent} sent`];
  if (role === 'tx') return sent[0];
  const lost = counted(totals.framesLost);
  return (
    [...sent, `${totals.framesDetected} detected, ${totals.framesOk} ok`].join(hearsPeer ? FROM_PEER : ', ') +
    (lost && `; lost: ${lost}`)
  );
}

export function packetsLine({
  packetsSent,
  packetsDelivered,
  packetsLost,
  packetsDropped,
}: PacketTotals): string {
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

function clockText({ clockOffsetPpm, framesBeyondClockLimit, framesOk }: SessionTotals): string {
  if (framesOk === 0) {
    const advice = framesBeyondClockLimit > 0 ? '; if the SNR should do, check --link-rate' : '';
    return `clock offset unknown without an intact frame${advice}`;
  }
  if (clockOffsetPpm === null) return 'clock offset too large to follow; check --link-rate';
  const beyond = framesBeyondClockLimit > 0 ? ` (not followed in ${framesBeyondClockLimit} frame(s))` : '';
  return `clock offset ${clockOffsetPpm.toFixed(1).replace('-0.0', '0.0')} ppm${beyond}`;
}

function dataLine({ bytes, sampleRateHz, linkRateHz }: SessionTotals, samples: number): string {
  const bitsPerSecond = (8 * bytes * sampleRateHz) / Math.max(1, samples);
  return `${bytes} bytes, ${formatQuantity(bitsPerSecond, 'bit/s', 3)} at ${formatQuantity(linkRateHz, 'S/s')}`;
}

function signalLine(totals: SessionTotals): string | false {
  const { snrDb, evmPercent, cfoHz } = totals;
  if (snrDb === null) return false;
  return [
    `SNR ${snrDb.toFixed(1)} dB`,
    `EVM ${evmText(evmPercent ?? 0)} %`,
    `carrier offset ${formatQuantity(Math.round(cfoHz ?? 0), 'Hz')}`,
    clockText(totals),
  ].join(', ');
}

function bandLine({ interferenceDb, framesInterfered }: SessionTotals): string | false {
  if (interferenceDb === null) return false;
  const level = `${Math.abs(interferenceDb).toFixed(1)} dB ${interferenceDb < 0 ? 'under' : 'over'} the signal`;
  return `interference in ${framesInterfered} frame(s), ${level}`;
}

export function summaryOf(plan: LinkPlan, result: JobResult): string {
  const { role } = plan;
  const { checksum, sampleRateHz, linkRateHz } = result;
  const samples = role === 'tx' ? result.samplesSent : result.samples;
  const { overflows, underflows, lateBursts, restarts, antennaSlips = 0 } = result;
  const rows: [string, string | false][] = [
    ['Frames', framesLine(plan, result)],
    ['Packets', packetsLine(result)],
    ['Antennas', role !== 'tx' && result.rxAntennas > 1 && `${result.rxAntennas} receiving`],
    ['Numbers', numberingLine(result)],
    ['Data', dataLine(result, samples)],
    ['Samples', linkRateHz !== sampleRateHz && `at ${formatQuantity(sampleRateHz, 'S/s')}, resampled`],
    ['Signal', signalLine(result)],
    ['Band', bandLine(result)],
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
          : `; receiver busy ${Math.round((100 * result.receiverSeconds) / result.seconds)} %`) +
        (result.interrupted ? '; interrupted' : ''),
    ],
  ];
  return rows.flatMap(([name, text]) => (text ? [`${name.padEnd(9)}${text}\n`] : [])).join('');
}
