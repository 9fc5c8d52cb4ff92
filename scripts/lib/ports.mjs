import { createSocket } from 'node:dgram';
import { once } from 'node:events';

export async function loopbackSocket() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  return { socket, port: socket.address().port };
}

export async function freePort() {
  const { socket, port } = await loopbackSocket();
  await once(socket.close(), 'close');
  return port;
}
