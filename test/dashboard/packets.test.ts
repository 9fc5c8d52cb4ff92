import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it } from 'vitest';
import { planDemo } from '../../src/dashboard/demo-plan.js';
import { upTo } from '../support/air.js';
import { udpSink } from '../support/udp.js';
import { connect, startDemo, until } from './support.js';

async function freePort() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

it('carries datagrams over all lanes in place of the picture, and counts each one', async () => {
  const [{ socket, port }, inputPort, received] = [await udpSink(), await freePort(), []];
  socket.on('message', (data) => received.push(data.toString()));
  const send = (text) => socket.send(text, inputPort, '127.0.0.1');
  const flags = `--in udp://:${inputPort} --out udp://:${port}`;
  const demo = await startDemo(`--rate 500k --code siso,alamouti --channel awgn --snr 30 ${flags}`);
  const client = await connect(demo.port);
  expect((await client.status(({ seconds }) => seconds > 0.2)).picture).toBeUndefined();
  const cross = async (text) => {
    const { sent } = (await client.status()).packets;
    send(text);
    await client.status(({ packets }) => packets.sent > sent);
  };
  for (const number of upTo(4)) await cross(`whole ${number}`);
  await until(() => received.length === 4);
  // Frames 4 and 6 are those of siso, on the muted antenna.
  await client.set({ mutedAntennas: [1] });
  for (const number of upTo(4)) await cross(`muted ${number}`);
  const { packets } = await client.status(({ packets }) => packets.delivered === 6);
  expect(packets).toEqual({ sent: 8, delivered: 6, lost: 2, dropped: 0 });
  await client.set({ transmit: false });
  await client.status();
  send('never');
  await client.status(({ packets }) => packets.dropped === 1);
  expect((await demo.stop()).json()).toMatchObject({
    packetsSent: 8,
    packetsDelivered: 6,
    packetsLost: 2,
    packetsDropped: 1,
  });
  expect(received).toEqual(['whole 0', 'whole 1', 'whole 2', 'whole 3', 'muted 1', 'muted 3']);
});

it('refuses ends that cannot carry datagrams', () => {
  expect(() => planDemo({ outputPath: 'copy.bin' })).toThrow(/--out is udp/);
  expect(() => planDemo({ outputPath: 'udp://:5001' })).toThrow(/give --in udp/);
  expect(() => planDemo({ inputPath: 'udp://:5000' }, true)).toThrow(/udp:.. is for its output/);
});
