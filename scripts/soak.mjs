// Usage: node scripts/soak.mjs [MINUTES] [picture]. In a network of its own, runs the demo with LDPC on a faulty virtual
// B210 while browsers come and go. It carries datagrams beside a tone, or else the picture in frames back to back.
// Exits 1 if memory grows, or a frame or datagram is unaccounted for. 20 minutes pass 2^32 samples.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { packagePath } from '../dist/base/package.js';
import { isBrief } from './lib/brief.mjs';
import { launchBrowser } from './lib/browser.mjs';
import { isolated } from './lib/isolated.mjs';
import { openNumberedDatagrams } from './lib/numbered-datagrams.mjs';

const hasNetwork = Object.values(networkInterfaces())
  .flat()
  .some((address) => address?.internal === false);
if (hasNetwork) process.exit(spawnSync(...isolated(...process.argv), { stdio: 'inherit' }).status ?? 1);

const minutes = Number(process.argv[2] ?? 20);
const RATE_HZ = isBrief ? 250e3 : 4e6;
const VISIT_MS = isBrief ? 500 : 4000;
const FAULTS =
  'overflow_every=7,underflow_every=11,late_every=13,timeout_every=5,rx_stall_every=97,tx_stall_every=131,short_transfers=1';
const MOST_GROWTH = 1.1;
const DATAGRAMS_PER_SECOND = isBrief ? 10 : 100;

const datagrams = process.argv[3] === 'picture' ? undefined : await openNumberedDatagrams();
const traffic = datagrams ? [...datagrams.flags, '--code', 'trislot', '--interferer', 'tone:3dB'] : [];
const browser = await launchBrowser();
const device = [
  '--device',
  `driver=virtual,imitate=b210,${FAULTS}`,
  '--freq',
  '915M',
  '--rate',
  String(RATE_HZ),
];
const demo = spawn(process.execPath, [
  packagePath('dist/cli/main.js'),
  'demo',
  ...device,
  ...traffic,
  '--fec',
  'ldpc-1/2',
  '--duration',
  `${60 * minutes}`,
  '--port',
  '0',
  '--no-open',
  '--json',
]);
process.on('exit', () => demo.kill('SIGINT'));
const output = text(demo.stdout);
const address = await new Promise((resolve, reject) => {
  let said = '';
  demo.stderr.on('data', (chunk) =>
    /http:\/\/(\S+)\//
      .exec((said += chunk))
      ?.slice(1)
      .forEach(resolve),
  );
  demo.on('exit', () => reject(new Error(said)));
});

datagrams?.start(DATAGRAMS_PER_SECOND);
const visits = [];
const endMs = performance.now() + 60_000 * minutes - 15_000;
do {
  const page = await browser.newPage();
  await page.goto(`http://${address}/`);
  const [reader, stalled] = [0, 1].map(() => new WebSocket(`ws://${address}/ws`));
  /** @type {{ link?: { bitsPerSecond: number } }} */
  let status = {};
  reader.on('message', (data, isBinary) => void (status = isBinary ? status : JSON.parse(String(data))));
  await once(stalled, 'open');
  stalled.pause();
  while (demo.exitCode === null && !status.link) await sleep(20);
  await sleep(VISIT_MS);
  await page.close();
  for (const socket of [reader, stalled]) socket.terminate();
  const memoryMb = Number(execFileSync('ps', ['-o', 'rss=', '-p', String(demo.pid)])) / 1024;
  visits.push({ memoryMb, isFlowing: (status.link?.bitsPerSecond ?? 0) > 0 });
  await sleep(VISIT_MS);
} while (demo.exitCode === null && performance.now() < endMs);
datagrams?.stop();
await browser.close();

const result = JSON.parse(await output);
datagrams?.close();
const lost = Object.values(result.framesLost).reduce((a, b) => a + b);
const quarter = (which) =>
  visits.slice(Math.floor((which * visits.length) / 4), Math.floor(((which + 1) * visits.length) / 4));
const peaksMb = [0, 1, 2, 3].map((which) => Math.max(...quarter(which).map(({ memoryMb }) => memoryMb)));
/** @type {[string, boolean][]} */
const checks = [
  [
    `ran to its end: ${result.error ?? 'no error'}`,
    result.error === undefined && result.seconds >= 60 * minutes,
  ],
  [
    `${result.framesSent} frames sent, ${result.framesOk} ok, lost ${JSON.stringify(result.framesLost)}`,
    result.framesSent === result.framesOk + lost && lost < 0.05 * result.framesSent,
  ],
  [
    `${result.overflows} overflows, ${result.underflows} underflows, ${result.lateBursts} late bursts, ${result.restarts} restarts`,
    result.overflows > 0 && result.underflows > 0,
  ],
  [
    `${(result.samples / 2 ** 32).toFixed(2)} × 2^32 samples, ${Math.floor(result.framesSent / 2 ** 16)} sequence wraps`,
    result.samples > 0.9 * RATE_HZ * 60 * minutes,
  ],
  [
    `frames flowed at ${visits.filter(({ isFlowing }) => isFlowing).length} of ${visits.length} visits`,
    visits.slice(-3).some(({ isFlowing }) => isFlowing),
  ],
  [`peak memory by quarter: ${peaksMb.map(Math.round).join(', ')} MB`, peaksMb[3] < MOST_GROWTH * peaksMb[1]],
];
if (datagrams) {
  const { offered, arrived, spoilt, outOfOrder } = datagrams.counts;
  const { packetsDelivered, packetsLost, packetsDropped, framesInterfered, framesOk } = result;
  checks.push(
    [
      `${offered} datagrams offered, ${packetsDelivered} delivered, ${packetsLost} lost, ${packetsDropped} dropped unsent`,
      offered === packetsDelivered + packetsLost + packetsDropped && packetsDelivered > 0.9 * offered,
    ],
    [
      `${arrived} arrived, ${spoilt} spoilt, ${outOfOrder} out of order`,
      arrived === packetsDelivered && spoilt + outOfOrder === 0,
    ],
    [`the tone was reported in ${framesInterfered} frames`, framesInterfered > 0.9 * framesOk],
  );
}
for (const [line, passed] of checks) console.log(`${passed ? 'pass' : 'FAIL'}  ${line}`);
// A brief run meets no fault and has no quarters to compare, so it need only reach its end.
process.exitCode = Number(!(isBrief ? checks.slice(0, 1) : checks).every(([, passed]) => passed));
