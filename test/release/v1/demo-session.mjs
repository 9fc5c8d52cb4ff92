import { on, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import WebSocket from 'ws';

const SPECTRUM_KIND = 4;

async function addressOf(child) {
  let text = '';
  for await (const [chunk] of on(child.stderr, 'data', { close: ['close'] })) {
    const address = /http:\/\/(127\.0\.0\.1:\d+)\//.exec((text += chunk));
    if (address) return address[1];
  }
  throw new Error(`the demo did not start: ${text}`);
}

function blockOf(bytes) {
  const columns = bytes.readUInt32LE(4);
  const [version, kind, , zero] = bytes;
  return { version, kind, zero, columns, hasWholeRows: (bytes.length - 8) % (4 * columns) === 0 };
}

/** Watches until frames have arrived, sends `settings` and a bad request, and keeps a message of each type. */
async function converse(address, settings) {
  const socket = new WebSocket(`ws://${address}/ws`);
  const transcript = { blocks: {} };
  let answers = 0;
  const set = (id, settings) => socket.send(JSON.stringify({ type: 'set', id, settings }));
  for await (const [data, isBinary] of on(socket, 'message', { close: ['close'] })) {
    if (isBinary) {
      const block = blockOf(data);
      transcript.blocks[block.kind] ??= block;
      continue;
    }
    const message = JSON.parse(data);
    if (message.type !== 'status') {
      transcript[message.type] = message;
      if (message.id !== undefined) answers++;
    } else if (answers === 2) {
      transcript.changed = message;
      break;
    } else if (!transcript.status && transcript.blocks[1] && transcript.blocks[SPECTRUM_KIND]) {
      if (![message.link, ...message.lanes].every((lane) => lane.berAfterFec !== null)) continue;
      transcript.status = message;
      set(1, { ...settings, freezeOnFailure: false, frozen: true });
      set(2, { mod: 'none such' });
    }
  }
  socket.terminate();
  await once(socket, 'close');
  return transcript;
}

/** Runs a demo, and gives its messages, its answers over HTTP and its result. The capture goes to a file. */
export async function demoSession(build, flags, settings, capturePath) {
  const running = build.run(`demo --port 0 --no-open --json --duration 20s ${flags}`);
  const session = { routes: {} };
  try {
    const address = await addressOf(running.child);
    session.transcript = await converse(address, settings);
    for (const route of ['GET /', 'HEAD /', 'GET /none', ...(capturePath ? ['POST /capture'] : [])]) {
      const [method, path] = route.split(' ');
      const response = await fetch(`http://${address}${path}`, { method });
      const body = Buffer.from(await response.arrayBuffer());
      session.routes[route] = [response.status, response.headers.get('content-type')];
      if (method === 'POST') writeFileSync(capturePath, body);
    }
  } finally {
    running.child.kill('SIGINT');
  }
  return { ...session, result: JSON.parse((await running).stdout) };
}

export const emulatedDemo = (build) =>
  demoSession(
    build,
    '--rate 200k --payload 50 --channel awgn --snr 30',
    {
      codes: ['alamouti'],
      mod: '16qam',
      fec: '3/4',
      mutedAntennas: [2],
      transmit: true,
      snrDb: 28,
      profile: 'flat',
      dopplerHz: 2,
      correlation: 0.5,
      cfoHz: 100,
    },
    'capture.sigmf',
  );
