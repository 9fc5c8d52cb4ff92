// Starts the command in its later arguments, a demo, and sets each pair of gains in its first, as the page does.
// The first pair must be loud enough for frames to arrive.
import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { WebSocket } from 'ws';

const [gains, ...command] = process.argv.slice(2);
const demo = spawn(process.execPath, command, { stdio: ['ignore', 'inherit', 'pipe'] });
demo.on('exit', (status) => process.exit(status ?? 1));
process.on('exit', () => demo.kill('SIGKILL'));
// Before the harness kills this script, which would leave the demo running.
setTimeout(() => {
  throw new Error('the demo never played a gain that was set, or no frame arrived');
}, 80_000);
demo.stderr.pipe(process.stderr);

let port;
for await (const [text] of on(demo.stderr, 'data')) {
  port = /http:\/\/[\w.]+:(\d+)/.exec(text)?.[1];
  if (port) break;
}

const socket = new WebSocket(`ws://127.0.0.1:${port}/ws`);
const messages = on(socket, 'message');
await once(socket, 'open');

async function nextMessage(wanted) {
  for (;;) {
    const [data, isBinary] = (await messages.next()).value;
    const message = isBinary ? {} : JSON.parse(data);
    if (message.type === 'error') throw new Error(message.message);
    if (wanted(message)) return message;
  }
}

/** Waits until both chains have played something at their present gains. */
async function letSignalPass() {
  const hasPlayed = (chain) =>
    readFileSync(process.env.MOCK_RECORD, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .findLast((event) => event.chain === chain && ['attenuation', 'signal'].includes(event.event))
      ?.event === 'signal';
  await nextMessage(() => hasPlayed(0) && hasPlayed(1));
}

await letSignalPass();
for (const [id, txGainsDb] of JSON.parse(gains).entries()) {
  socket.send(JSON.stringify({ type: 'set', id, settings: { txGainsDb } }));
  await nextMessage((message) => message.type === 'done' && message.id === id);
  await letSignalPass();
  if (id === 0) await nextMessage((message) => message.link?.bitsPerSecond > 0);
}
demo.kill('SIGINT');
