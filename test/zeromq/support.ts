import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, vi } from 'vitest';
import { loadZeromq } from '../../src/radio/zeromq/library.js';
import { describeIf, SLOW } from '../support/requirements.js';

function loads() {
  try {
    return loadZeromq();
  } catch {
    return undefined;
  }
}

export const zeromq = loads();

export function hasPrograms(...programs) {
  return programs.every((program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0);
}

/** A slow suite that needs the zeromq package, and whatever else `remedy` brings. */
export function describeZeromq(name, suite, available = true, remedy = 'npm install') {
  return describeIf(zeromq !== undefined && available, remedy, name, () =>
    describe('in real time', SLOW, suite),
  );
}

/** The first of `count` free ports in a row, below those that the system hands out. */
export async function freePorts(count) {
  for (;;) {
    const first = 20000 + Math.floor(10000 * Math.random());
    const servers = Array.from({ length: count }, (_, n) => createServer().listen(first + n, '127.0.0.1'));
    const bound = await Promise.allSettled(servers.map((server) => once(server, 'listening')));
    await Promise.all(servers.map((server) => new Promise((closed) => server.close(closed))));
    if (bound.every(({ status }) => status === 'fulfilled')) return first;
  }
}

export function until(holds) {
  return vi.waitUntil(holds, { timeout: 60_000, interval: 10 });
}
