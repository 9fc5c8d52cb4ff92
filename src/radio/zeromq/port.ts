import { lstatSync } from 'node:fs';
import { TrislotError } from '../../base/errors.js';
import { asError } from '../../base/failures.js';
import { ipcPathOf, type Pattern } from './device.js';
import type { Socket, SocketType, Zeromq } from './library.js';

export interface PortSettings {
  endpoint: string;
  direction: 'tx' | 'rx';
  pattern: Pattern;
  binds: boolean;
  /** Of the kernel's buffer, which would otherwise grow to hold seconds of samples. */
  bufferBytes: number;
}

/** ZeroMQ's high-water mark. */
export const MOST_QUEUED_MESSAGES = 16;
const MOST_MESSAGE_BYTES = 2 ** 24;
const REQUEST_SAMPLES = 65536;
const EMPTY = Buffer.alloc(0);

/** XPUB tells when a peer has subscribed. ROUTER and DEALER speak to REQ and REP, and survive a lost reply. */
const SOCKET_TYPES: Record<Pattern, Record<PortSettings['direction'], SocketType>> = {
  push: { tx: 'Push', rx: 'Pull' },
  pub: { tx: 'XPublisher', rx: 'Subscriber' },
  rep: { tx: 'Router', rx: 'Dealer' },
};

function optionsOf({ endpoint, direction, pattern, bufferBytes }: PortSettings): object {
  const common = {
    linger: 0,
    ipv6: endpoint.includes('['),
    maxMessageSize: MOST_MESSAGE_BYTES,
    // A host that vanishes closes no connection.
    ...{ tcpKeepalive: 1, tcpKeepaliveIdle: 5, tcpKeepaliveInterval: 1, tcpKeepaliveCount: 5 },
  };
  if (direction === 'rx')
    return { ...common, receiveHighWaterMark: MOST_QUEUED_MESSAGES, receiveBufferSize: bufferBytes };
  return {
    ...common,
    sendHighWaterMark: MOST_QUEUED_MESSAGES,
    sendBufferSize: bufferBytes,
    sendTimeout: 0,
    // What was queued for one peer must not reach the next.
    immediate: true,
    ...(pattern === 'pub' && { noDrop: true }),
  };
}

/** One antenna's socket in one direction, whatever the pattern. Nothing here waits for the peer. */
export class Port {
  readonly endpoint: string;
  peers = 0;
  /** A peer has left. The owner clears it. */
  wasLeft = false;
  /** Something connected and failed the handshake. */
  wasRefused = false;
  private readonly socket: Socket;
  private connections = 0;
  private isSubscribed = false;
  /** The envelope of the request that awaits our reply. */
  private requester?: Buffer[];
  private hasAsked = false;

  constructor(
    zeromq: Zeromq,
    private readonly settings: PortSettings,
  ) {
    this.endpoint = settings.endpoint;
    const type = SOCKET_TYPES[settings.pattern][settings.direction];
    this.socket = new zeromq[type](optionsOf(settings));
    if (type === 'Subscriber') this.socket.subscribe();
    const { events } = this.socket;
    events.on('accept', () => this.connections++);
    events.on('connect', () => this.connections++);
    events.on('handshake', () => this.peers++);
    events.on('disconnect', () => this.noteDisconnection());
  }

  /** Only a publisher gives each of several peers the whole stream. */
  get isShared(): boolean {
    const { pattern, direction } = this.settings;
    return this.peers > 1 && !(pattern === 'pub' && direction === 'tx');
  }

  async open(): Promise<void> {
    const { endpoint, binds } = this.settings;
    try {
      if (!binds) return this.socket.connect(endpoint);
      const path = ipcPathOf(endpoint);
      // ZeroMQ would delete it.
      if (path && lstatSync(path, { throwIfNoEntry: false })?.isSocket() === false)
        throw new Error('a file of that name exists');
      await this.socket.bind(endpoint);
    } catch (error) {
      throw new TrislotError(
        `cannot ${binds ? 'bind' : 'connect to'} ${endpoint}: ${asError(error).message}`,
      );
    }
  }

  /** Of a sending port: whether there is a peer that would get the next message. */
  async isHeard(): Promise<boolean> {
    const { socket, settings } = this;
    while (socket.readable) {
      const parts = await socket.receive();
      if (settings.pattern === 'pub') this.isSubscribed = parts[0][0] === 1;
      else this.requester = parts.slice(0, -1);
    }
    return this.peers > 0 && !this.isShared && (settings.pattern !== 'pub' || this.isSubscribed);
  }

  /** False if the peer has no room for it yet. */
  async trySend(message: Buffer): Promise<boolean> {
    const { socket, requester, settings } = this;
    if (settings.pattern === 'rep' ? !requester : !socket.writable) return false;
    this.requester = undefined;
    try {
      await socket.send([...(requester ?? []), message]);
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return false;
      throw error;
    }
  }

  async tryReceive(): Promise<Buffer | undefined> {
    // A publisher's key, or a reply's envelope, comes first.
    const message = this.socket.readable ? (await this.socket.receive()).at(-1) : undefined;
    if (message) this.hasAsked = false;
    if (this.settings.pattern === 'rep' && this.peers > 0 && !this.hasAsked && this.socket.writable) {
      this.hasAsked = true;
      await this.socket.send([EMPTY, Buffer.from(Uint32Array.of(REQUEST_SAMPLES).buffer)]);
    }
    return message;
  }

  /** What is queued gets `lingerMs` to leave. */
  close(lingerMs: number): void {
    this.socket.linger = this.settings.direction === 'tx' && this.peers > 0 ? lingerMs : 0;
    this.socket.close();
  }

  private noteDisconnection(): void {
    this.connections--;
    if (this.peers <= this.connections) {
      this.wasRefused = true;
      return;
    }
    this.peers = this.connections;
    this.wasLeft = true;
    this.hasAsked = false;
    this.requester = undefined;
  }
}

/** Why these ports have no peer, or too many, for a notice. Undefined if each has one. */
export function describeAbsence(ports: Port[], remedyIfSome: string): string | undefined {
  const shared = ports.find((port) => port.isShared);
  if (shared)
    return `several peers are connected to ${shared.endpoint}, and would split its stream; leave one`;
  const absent = ports.filter((port) => port.peers === 0);
  if (absent.length === 0) return undefined;
  const waiting = `waiting for a peer at ${absent.map((port) => port.endpoint).join(', ')}`;
  if (absent.some((port) => port.wasRefused))
    return `${waiting}; what is there has another kind of socket, so check pattern=`;
  return absent.length < ports.length ? `${waiting}; ${remedyIfSome}` : waiting;
}
