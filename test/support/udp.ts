import { onTestFinished } from 'vitest';
import { freePort, loopbackSocket } from '../../scripts/lib/ports.mjs';
import { link } from '../../src/index.js';

/** A loopback socket that lasts as long as the running test. */
export async function udpSink() {
  const sink = await loopbackSocket();
  onTestFinished(() => sink.socket.close());
  return sink;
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
