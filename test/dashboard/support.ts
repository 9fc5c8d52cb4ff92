import { once } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';
import { decodeBlock } from '../../src/dashboard/page/protocol.js';
import { trislot } from '../support/cli.js';

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 25 });

/** Starts `trislot demo` on a free port, and waits for its address. */
export async function startDemo(args = '', options = {}) {
  let [child, text] = [undefined, ''];
  const onStart = (started) => (child = started).stderr.on('data', (chunk) => (text += chunk));
  const finished = trislot(`demo --no-open --json --port 0 ${args}`.trim(), { ...options, onStart });
  const [url] = await until(
    () => /http:\S+/.exec(text) ?? (child.exitCode !== null && Promise.reject(new Error(text))),
  );
  const stop = () => (child.kill('SIGINT'), finished);
  return { url, port: new URL(url).port, token: /token=(\S+)/.exec(url)?.[1], child, stop };
}

export async function connect(port, { query = '', onMessage, ...options } = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/ws${query}`, options);
  const client = { socket, statuses: [], blocks: [], replies: [], hello: undefined };
  socket.on('message', (data, isBinary) => {
    if (isBinary)
      return void client.blocks.splice(0, client.blocks.push(decodeBlock(new Uint8Array(data).buffer)) - 100);
    const message = JSON.parse(data);
    if (message.type === 'hello') client.hello = message;
    else (message.type === 'status' ? client.statuses : client.replies).push(message);
  });
  if (onMessage) socket.on('message', onMessage);
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  await until(() => client.hello);
  client.ask = (text) => (socket.send(text), until(() => client.replies.shift()));
  client.set = (settings) => client.ask(JSON.stringify({ type: 'set', settings }));
  /** The first status from now on that passes the test. */
  client.status = (test = () => true) => (
    client.statuses.splice(0),
    until(() => client.statuses.splice(0).find(test))
  );
  return client;
}
