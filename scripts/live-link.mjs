// Usage: node scripts/live-link.mjs [MS/s] [SECONDS] [remote]. The demo's link in EPA fading with its page open
// in Chromium, or for `remote` with a client that only takes the data: whether it keeps pace,
// and how long after its last sample a frame reaches the main thread.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { DemoLink } from '../dist/dashboard/demo-link.js';
import { planDemo } from '../dist/dashboard/demo-plan.js';
import { DemoServer } from '../dist/dashboard/server.js';
import { monotonicMs } from '../dist/radio/sample-ring.js';
import { isBrief } from './lib/brief.mjs';
import { launchBrowser } from './lib/browser.mjs';

const [megasamples = 15, seconds = 30] = process.argv.slice(2).map(Number);
const WARM_UP_MS = isBrief ? 0 : 5000;
const sampleRateHz = megasamples * 1e6;
const browser = process.argv[4] === 'remote' ? undefined : await launchBrowser();
const page = await browser?.newPage({ viewport: { width: 1366, height: 768 } });
const server = await DemoServer.listen({ host: '127.0.0.1', port: 0 });
const plan = planDemo({
  sampleRateHz,
  code: 'trislot',
  payloadBytes: 1500,
  channel: { dopplerHz: 5 },
});
const radio = await plan.radio.open();
// A frame may end anywhere in the block that completes it; this counts from the block's start.
assert(radio.receiveRing);
const blockMs = (1000 * radio.receiveRing.handle.blockSamples) / sampleRateHz;
let latenciesMs = [];
const link = new DemoLink(plan, radio, {
  onFrame: ({ report }) => report && latenciesMs.push(monotonicMs() - report.arrivedMs + blockMs),
});
server.show(link);
if (page) await page.goto(`http://127.0.0.1:${server.port}/`);
else new WebSocket(`ws://127.0.0.1:${server.port}/ws`);
while (latenciesMs.length === 0) await sleep(100);
await sleep(WARM_UP_MS);

latenciesMs = [];
const before = link.session.totals();
await sleep(1000 * seconds);
const after = link.session.totals();
const sorted = Float64Array.from(latenciesMs).sort();
await browser?.close();
link.session.stop();
await link.session.done;
await server.close();

const at = (share) => sorted[Math.floor(share * (sorted.length - 1))].toFixed(1);
const pace = (after.samples - before.samples) / (after.seconds - before.seconds) / 1e6;
console.log(
  `${pace.toFixed(2)} of ${megasamples} MS/s on ${after.kernels}; ${after.lostSamples} samples dropped`,
);
console.log(
  `latency of ${sorted.length} frames: median ${at(0.5)} ms, 99 % ${at(0.99)} ms, most ${at(1)} ms`,
);
