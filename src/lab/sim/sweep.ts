import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { bundlePath } from '../../base/package.js';
import { threadFailure } from '../../radio/thread.js';
import type { BatchResult, BatchTask } from './batches/batch-worker.js';
import {
  COUNT_KEYS,
  type Counts,
  framesInBatch,
  isFinished,
  pointsOf,
  type SimPlan,
  zeroCounts,
} from './plan.js';

export interface SweepOptions {
  threads?: number;
  /** Ends the sweep at once; what has been counted stays valid, and can be resumed. */
  signal?: AbortSignal;
  /** Told why a thread failed, which then ends the sweep as the signal does. Without it the sweep rejects. */
  onFailure?: (error: Error) => void;
}

/** One waits while another runs, so that no worker idles. */
const TASKS_PER_WORKER = 2;

interface Progress {
  point: number;
  nextBatch: number;
  /** Batches that came back before an earlier one. */
  early: Map<number, Counts>;
}

/**
 * Counts errors into `counts`, which has an entry for each point to run: zeros, or what an earlier run left.
 * Batches are added in their own order and any past a point's end are dropped, so threads cannot change a result.
 */
export async function runSweep(
  plan: SimPlan,
  counts: Map<number, Counts>,
  { threads = availableParallelism(), signal, onFailure }: SweepOptions = {},
): Promise<void> {
  const points = pointsOf(plan);
  const unfinished = [...counts].filter(([, sum]) => !isFinished(plan, sum));
  const open = new Map(
    unfinished.map(([point, sum]): [number, Progress] => [
      point,
      { point, nextBatch: sum.batches, early: new Map() },
    ]),
  );
  if (open.size === 0 || signal?.aborted) return;
  const sumOf = (point: number): Counts => counts.get(point) ?? zeroCounts();

  /** Of the point with least under way, since a batch that runs ahead may be wasted. */
  const nextTask = (): BatchTask | undefined => {
    const ahead = ({ point, nextBatch }: Progress): number => nextBatch - sumOf(point).batches;
    let chosen: Progress | undefined;
    for (const progress of open.values()) {
      if (
        (!chosen || ahead(progress) < ahead(chosen)) &&
        framesInBatch(plan, points[progress.point], progress.nextBatch) > 0
      )
        chosen = progress;
      if (chosen && ahead(chosen) === 0) break;
    }
    return chosen && { point: chosen.point, batch: chosen.nextBatch++ };
  };
  const accept = ({ point, batch, counts: more }: BatchResult): void => {
    const [early, sum] = [open.get(point)?.early.set(batch, more), sumOf(point)];
    for (let next; open.has(point) && (next = early?.get(sum.batches));) {
      early?.delete(sum.batches);
      for (const key of COUNT_KEYS) sum[key] += next[key];
      if (isFinished(plan, sum)) open.delete(point);
    }
  };

  const workers: Worker[] = [];
  await new Promise<void>((resolve, reject) => {
    while (workers.length < threads)
      workers.push(
        new Worker(bundlePath('lab/sim/batches/batch-worker.js'), { workerData: plan, execArgv: [] }),
      );
    signal?.addEventListener('abort', () => resolve());
    const feed = (worker: Worker): void => {
      const task = nextTask();
      if (task) worker.postMessage(task);
    };
    for (const worker of workers) {
      worker.on('exit', (status) => reject(new Error(`it ended early, with status ${status}`)));
      worker.on('error', reject).on('message', (result: BatchResult) => {
        accept(result);
        if (open.size === 0) resolve();
        else feed(worker);
      });
    }
    for (let round = 0; round < TASKS_PER_WORKER; round++) workers.forEach(feed);
  })
    .catch((cause: unknown) => {
      const error = threadFailure('batch', cause);
      if (!onFailure) throw error;
      onFailure(error);
    })
    .finally(() => Promise.all(workers.map((worker) => worker.removeAllListeners('message').terminate())));
}
