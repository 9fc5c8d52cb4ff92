import { constants, setPriority } from 'node:os';
import { runThread } from '../../radio/thread.js';
import { type Answer, type Question, searchForCause } from './search.js';

export interface DiagnosisSettings {
  question: Question;
  /** Samples are still streaming, and come first. */
  yields: boolean;
}

/** The search bounds its own work, which some signals make dear. A loaded host gets longer for the same. */
const [USUAL_MS, LONGEST_MS] = [2000, 12_000];

function processorMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

await runThread<DiagnosisSettings, 'stop', Answer>(({ question, yields }, owner) => {
  try {
    // On Linux this concerns the calling thread alone.
    if (yields && process.platform === 'linux') setPriority(constants.priority.PRIORITY_LOW);
  } catch {
    // The receiver's ring is deep enough to do without.
  }
  const started = { wallMs: performance.now(), processorMs: processorMs() };
  const isLate = (): boolean => {
    const wallMs = performance.now() - started.wallMs;
    // Beside a running receiver, the process's time is not the search's.
    const busyMs = yields ? 0 : Math.min(wallMs, processorMs() - started.processorMs);
    return busyMs > USUAL_MS || wallMs > LONGEST_MS;
  };
  let stopped = false;
  owner.post(searchForCause(question, () => (stopped ||= owner.nextCommand() === 'stop' || isLate())));
});
