import { parentPort, workerData } from 'node:worker_threads';
import { runChainBatch } from './chain-batch.js';
import { runIdealBatch } from './ideal-batch.js';
import { type Counts, framesInBatch, pointsOf, type SimPlan } from '../plan.js';

export interface BatchTask {
  point: number;
  batch: number;
}

export interface BatchResult extends BatchTask {
  counts: Counts;
}

const plan = workerData as SimPlan;
const points = pointsOf(plan);

parentPort?.on('message', (task: BatchTask) => {
  const point = points[task.point];
  // From what the batch is, not from its place in the sweep, so that no other point or thread can change it.
  const seed = [plan.seed, point.code.id, point.mod, point.ebn0Db, task.batch].join(' ');
  const frames = framesInBatch(plan, point, task.batch);
  const counts = plan.chain
    ? runChainBatch(plan, plan.chain, point, seed, frames)
    : runIdealBatch(plan, point, seed, frames);
  parentPort?.postMessage({ ...task, counts } satisfies BatchResult);
});
