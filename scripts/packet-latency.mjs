// Usage: node scripts/packet-latency.mjs [MS/s] [SECONDS] [BYTES] [PER SECOND]. Datagrams from this process through
// `trislot link` on the emulator and back, at random times: how long each takes from socket to socket.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../dist/base/package.js';
import { isBrief } from './lib/brief.mjs';
import { freePort, loopbackSocket } from './lib/ports.mjs';

const [megasamples = 5, seconds = 20, bytes = 1000, perSecond = 100] = process.argv.slice(2).map(Number);
const WARM_UP_SECONDS = isBrief ? 0 : 3;
const TARGET_MS = 20;

const { socket, port } = await loopbackSocket();
const linkPort = await freePort();
const flags = `link --in udp://:${linkPort} --out udp://:${port} --rate ${megasamples}M --json`.split(' ');
const link = spawn(process.execPath, [packagePath('dist/cli/main.js'), ...flags]);
const output = text(link.stdout);
const [notice] = await once(link.stderr, 'data');
if (!String(notice).includes('taking datagrams')) throw new Error(String(notice));

const sentMs = [];
/** A datagram that never comes back is infinitely late. */
const latenciesMs = [];
socket.on('message', (packet) => {
  const number = packet.readUInt32LE();
  latenciesMs[number] = performance.now() - sentMs[number];
});

async function sendFor(durationSeconds) {
  const endMs = performance.now() + 1000 * durationSeconds;
  for (
    let dueMs = performance.now();
    dueMs < endMs;
    dueMs -= (1000 * Math.log(1 - Math.random())) / perSecond
  ) {
    if (dueMs > performance.now()) await sleep(dueMs - performance.now());
    const packet = Buffer.alloc(Math.max(4, bytes));
    packet.writeUInt32LE(sentMs.length);
    sentMs.push(performance.now());
    latenciesMs.push(Infinity);
    socket.send(packet, linkPort, '127.0.0.1');
  }
}

await sendFor(WARM_UP_SECONDS);
const first = sentMs.length;
await sendFor(seconds);
await sleep(500);
link.kill('SIGINT');
const result = JSON.parse(await output);
socket.close();

const sorted = Float64Array.from(latenciesMs.slice(first)).sort();
const at = (share) => sorted[Math.ceil(share * sorted.length) - 1].toFixed(1);
const percent = (100 * sorted.filter((ms) => ms <= TARGET_MS).length) / sorted.length;
console.log(
  `${sorted.length} datagrams of ${bytes} bytes at ${megasamples} MS/s on ${result.kernels}: ${result.packetsLost} lost, ${result.packetsDropped} dropped`,
);
console.log(
  `median ${at(0.5)} ms, 99 % ${at(0.99)} ms, most ${at(1)} ms; ${percent.toFixed(1)} % within ${TARGET_MS} ms`,
);
