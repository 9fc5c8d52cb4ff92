import { freePort, loopbackSocket } from './ports.mjs';

const MOST_BYTES = 3000;

/** Its size and every byte follow from its number. Some are longer than a frame. */
function datagramOf(number) {
  const bytes = Buffer.alloc(4 + ((number * 977) % (number % 10 === 0 ? MOST_BYTES : 200)));
  bytes.forEach((_, i) => (bytes[i] = number * 31 + i * 7));
  bytes.writeUInt32LE(number);
  return bytes;
}

/** Both ends of a stream of datagrams on loopback. `flags` put a link between them. */
export async function openNumberedDatagrams() {
  const [{ socket, port }, linkPort] = [await loopbackSocket(), await freePort()];
  const counts = { offered: 0, arrived: 0, spoilt: 0, outOfOrder: 0 };
  let lastNumber = -1;
  let timer;
  socket.on('message', (datagram) => {
    const number = datagram.readUInt32LE();
    counts.arrived++;
    if (!datagram.equals(datagramOf(number))) counts.spoilt++;
    if (number <= lastNumber) counts.outOfOrder++;
    lastNumber = number;
  });
  const send = () => socket.send(datagramOf(counts.offered++), linkPort, '127.0.0.1');
  return {
    counts,
    flags: ['--in', `udp://:${linkPort}`, '--out', `udp://:${port}`],
    start: (perSecond) => void (timer = setInterval(send, 1000 / perSecond)),
    stop: () => clearInterval(timer),
    close: () => socket.close(),
  };
}
