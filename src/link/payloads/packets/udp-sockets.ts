import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { TrislotError } from '../../../base/errors.js';
import { errorCode } from '../../../files/file-errors.js';
import { MOST_QUEUED_BYTES } from './queue.js';
import { describeUdpAddress, type UdpAddress } from './udp-address.js';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'another program is listening there',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'permission denied',
  ENOTFOUND: 'the name is unknown',
  EAI_AGAIN: 'the name could not be looked up',
  ENETUNREACH: 'there is no route to it',
  EMSGSIZE: 'a datagram is too large for UDP',
};
const LOOPBACK = /^(127\.|::1$|::ffff:127\.)/i;
const MULTICAST = /^(2(2[4-9]|3\d)\.|ff[\da-f]{2}:)/i;

function socketError(verb: string, address: UdpAddress, error: unknown): TrislotError {
  const code = errorCode(error) ?? (error as Error).message;
  return new TrislotError(`cannot ${verb} ${describeUdpAddress(address)}: ${CAUSES[code] ?? code}`);
}

/** IPv4 where a name has both kinds, as other programs take `localhost`. */
async function resolve(verb: string, address: UdpAddress): Promise<UdpAddress> {
  try {
    const found = await lookup(address.host, { all: true });
    return { ...address, host: (found.find(({ family }) => family === 4) ?? found[0]).address };
  } catch (error) {
    throw socketError(verb, address, error);
  }
}

/** Datagrams that found this process's socket full. Only Linux says; its table has the inode in column 9 and the drops in 12. */
function systemDrops({ host, port }: UdpAddress): number {
  const linkOf = (descriptor: string): string | undefined => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`);
    } catch {
      return undefined;
    }
  };
  try {
    const ownSockets = readdirSync('/proc/self/fd').map(linkOf);
    const row = readFileSync(`/proc/self/net/${isIPv6(host) ? 'udp6' : 'udp'}`, 'latin1')
      .split('\n')
      .map((line) => line.trim().split(/\s+/))
      .find(
        (row) => parseInt(row[1]?.split(':')[1], 16) === port && ownSockets.includes(`socket:[${row[9]}]`),
      );
    return Number(row?.[12] ?? 0);
  } catch {
    return 0;
  }
}

/** Where datagrams are taken from. */
export class UdpListener {
  private constructor(
    readonly socket: Socket,
    readonly address: UdpAddress,
  ) {}

  static async open(given: UdpAddress): Promise<UdpListener> {
    const address = await resolve('listen on', given);
    if (MULTICAST.test(address.host))
      throw socketError('listen on', given, new Error('multicast groups are not joined'));
    const type = isIPv6(address.host) ? 'udp6' : 'udp4';
    const socket = createSocket({ type, recvBufferSize: MOST_QUEUED_BYTES });
    try {
      await once(socket.bind(address.port, address.host), 'listening');
    } catch (error) {
      socket.close();
      throw socketError('listen on', given, error);
    }
    return new UdpListener(socket, address);
  }

  get isLoopback(): boolean {
    return LOOPBACK.test(this.address.host);
  }

  /** Returns how many datagrams the system dropped before they could be read. */
  close(): number {
    const drops = systemDrops(this.address);
    this.socket.close();
    return drops;
  }
}

/** Where datagrams are delivered. The socket is not connected, so a missing listener is no error. */
export class UdpForwarder {
  /** Datagrams that the system would not take. */
  failures = 0;
  private readonly socket: Socket;
  private pendingBytes = 0;
  private pendingSends = 0;
  private onIdle?: () => void;

  private constructor(
    private readonly address: UdpAddress,
    private readonly notify: (line: string) => void,
  ) {
    this.socket = createSocket(isIPv6(address.host) ? 'udp6' : 'udp4');
    this.socket.on('error', (error) => notify(socketError('send to', address, error).message));
  }

  static async open(given: UdpAddress, notify: (line: string) => void): Promise<UdpForwarder> {
    return new UdpForwarder(await resolve('send to', given), notify);
  }

  send(packet: Uint8Array): void {
    if (this.pendingBytes > 16 * MOST_QUEUED_BYTES) return this.fail(new Error('the network is too slow'));
    this.pendingBytes += packet.length;
    this.pendingSends++;
    this.socket.send(packet, this.address.port, this.address.host, (error) => {
      this.pendingBytes -= packet.length;
      if (error) this.fail(error);
      if (--this.pendingSends === 0) this.onIdle?.();
    });
  }

  /** Sends what is pending first, for up to a second. */
  async close(): Promise<void> {
    if (this.pendingSends > 0) {
      await new Promise<void>((idle) => {
        this.onIdle = idle;
        setTimeout(idle, 1000).unref();
      });
    }
    this.failures += this.pendingSends;
    this.socket.close();
  }

  private fail(error: Error): void {
    if (this.failures++ === 0)
      this.notify(`${socketError('send to', this.address, error).message}; such datagrams count as lost`);
  }
}
