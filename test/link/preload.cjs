// Loaded into each thread through NODE_OPTIONS. It makes a built-in fail, or be watched, in one kind of thread.
const { appendFileSync, existsSync } = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const { isMainThread, workerData } = require('node:worker_threads');
const zlib = require('node:zlib');

/** A key that only that thread's settings have. */
const KEYS = {
  transmitter: 'idlesWithZeros',
  emulator: 'transmitRing',
  playback: 'recording',
  recorder: 'path',
  receiver: 'backlog',
  helper: 'answers',
  batch: 'minErrors',
};

function threadName() {
  if (isMainThread) return 'main';
  if (workerData?.deviceHandle !== undefined) return `${workerData.stream.direction} stream`;
  return Object.keys(KEYS).find((name) => KEYS[name] in (workerData ?? {}));
}

function before(owner, name, action) {
  const original = owner[name];
  owner[name] = (...args) => (action(), original(...args));
  syncBuiltinESMExports();
}

const { thread, at, after = 0, exits, marker, thenFailsToSave } = JSON.parse(process.env.INJECTED);
const BUILT_INS = { crc: [zlib, 'crc32'], ring: [Atomics, 'notify'], maths: [Math, 'sqrt'] };

function fail() {
  if (thenFailsToSave) {
    before(require('node:fs'), 'renameSync', () => {
      throw new Error('a later failure');
    });
  }
  if (exits) process.exit(0);
  throw new RangeError('injected');
}

if (marker && threadName() === 'helper') before(zlib, 'crc32', () => appendFileSync(marker, '.'));
// However slowly a helper starts, frames are left for it.
if (marker && threadName() === 'receiver') {
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  before(zlib, 'crc32', () => existsSync(marker) || Atomics.wait(sleeper, 0, 0, 50));
}
if (thread === threadName()) {
  let calls = 0;
  if (at === 'start') fail();
  else before(...BUILT_INS[at], () => calls++ === after && fail());
}
