import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { link } from '../../src/index.js';

async function bound() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  return { socket, port: socket.address().port };
}

/** A loopback socket that lasts as long as the running test. */
export async function udpSink() {
  const sink = await bound();
  onTestFinished(() => sink.socket.close());
  return sink;
}

export async function freePort() {
  const { socket, port } = await bound();
  await once(socket.close(), 'close');
  return port;
}

/** A link that takes datagrams on `port`, once it says so. */
export async function listeningLink(options) {
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  const running = { port: await freePort(), notices: [], totals: undefined };
  let done;
  await new Promise((listening, failed) => {
    done = link({
      ...options,
      inputPath: `udp://:${running.port}`,
      signal: controller.signal,
      onNotice: (line) => listening(running.notices.push(line)),
      onProgress: (totals) => (running.totals = totals),
    });
    done.catch(failed);
  });
  return Object.assign(running, { stop: () => (controller.abort(), done) });
}
