import { setTimeout as sleep } from 'node:timers/promises';
import { formatQuantity } from '../../base/quantities.js';
import type { FormatOptions } from '../../link/options/request.js';
import { LinkSession, type SessionTotals } from '../../link/pipeline/session.js';
import { planLink, withRadio } from '../../link/plan.js';
import type { HardwareRequest } from '../../radio/hardware/request.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import { type Finding, finding } from './finding.js';

/** Speed is judged after this much, once the threads have started and their code is compiled. */
const WARM_UP_S = 0.6;
const MEASURE_S = 1;
const TOLERATED_LOSS = 0.1;
const LEAST_PACE = 0.75;

export type TrialRequest = HardwareRequest & Pick<FormatOptions, 'fec'>;

export interface Trial {
  totals: SessionTotals;
  /** Samples decoded over those due by the wall clock, and the receiver's busy time over the signal's: NaN without any. */
  pace: number;
  load: number;
}

/** Runs the real link on the radio for a moment, or only the receiver if it does not transmit. */
export async function runTrial(
  { txAntennas, ...request }: TrialRequest,
  signal?: AbortSignal,
): Promise<Trial> {
  const plan = planLink(request, {
    name: 'doctor',
    spelling: 'flag',
    role: txAntennas > 0 ? 'both' : 'rx',
    onlyMeasures: true,
    defaults: () => ({ code: txAntennas > 1 ? DEFAULT_CODE : 'siso' }),
  });
  const session = await withRadio(plan, (radio) => new LinkSession(plan, radio));
  let ended = false;
  void session.done.then(() => (ended = true));
  const totalsWhen = async (reached: (totals: SessionTotals) => boolean): Promise<SessionTotals> => {
    while (!ended && !signal?.aborted && !reached(session.totals())) await sleep(10);
    return session.totals();
  };
  const started = await totalsWhen(({ samples }) => samples > 0);
  const warm = await totalsWhen(({ seconds }) => seconds > started.seconds + WARM_UP_S);
  const last = await totalsWhen(({ seconds }) => seconds > warm.seconds + MEASURE_S);
  session.stop();
  const { totals, error } = await session.done;
  if (error) throw error;
  const signalSeconds = (last.samples - warm.samples) / totals.sampleRateHz;
  const [pace, load] = [
    signalSeconds / (last.seconds - warm.seconds) || 0,
    signalSeconds > 0 ? (last.receiverSeconds - warm.receiverSeconds) / signalSeconds : NaN,
  ];
  return { totals, pace, load };
}

export function carriesFrames({ totals }: Trial): boolean {
  return totals.framesOk >= (1 - TOLERATED_LOSS) * totals.framesSent;
}

/** Frames were lost, and no mishap of the streams accounts for that. */
export function losesFramesUnexplained(trial: Trial): boolean {
  const { overflows, underflows, lateBursts } = trial.totals;
  return !carriesFrames(trial) && overflows + underflows + lateBursts === 0;
}

function describeLoad(load: number): string {
  if (Number.isNaN(load)) return 'the receiver got through no samples';
  return load > 1
    ? `the receiver needs ${load.toPrecision(3)} s for each second of signal`
    : `the receiver is busy ${(100 * load).toFixed(0)} % of the time`;
}

export function diagnoseTrial(trial: Trial): Finding[] {
  const { totals, pace, load } = trial;
  const { framesSent, framesOk, overflows, underflows, lateBursts, restarts, lostSamples, samples } = totals;
  const rate = formatQuantity(totals.sampleRateHz, 'S/s');
  const counts = Object.entries({
    overflows,
    underflows,
    'late bursts': lateBursts,
    restarts,
    'frames given up early': totals.framesEffortCut,
  }).filter(([, count]) => count > 0);
  const facts = [describeLoad(load), ...counts.map(([name, count]) => `${name}: ${count}`)].join(', ');
  const losesFrames = !carriesFrames(trial);
  const remedy = 'lower --rate, close other programs, and give the radio a USB 3 port of its own';
  let host = finding('host', 'ok', `the host keeps up with ${rate}: ${facts}`);
  if (
    pace < LEAST_PACE ||
    load > 1 ||
    lostSamples > TOLERATED_LOSS * samples ||
    (counts.length > 0 && losesFrames)
  ) {
    host = finding(
      'host',
      'problem',
      `the host is too slow for ${rate} (${(100 * Math.min(1, pace)).toFixed(0)} % of the samples were decoded in time, ${facts}): ${remedy}`,
    );
  } else if (counts.length > 0) {
    host = finding('host', 'warning', `the host stalls at times (${facts}): ${remedy}`);
  }
  if (framesSent === 0) return [host];
  return [
    host,
    finding(
      'frames',
      losesFrames ? 'problem' : 'ok',
      `${framesOk} of ${framesSent} test frames arrived intact`,
    ),
  ];
}
