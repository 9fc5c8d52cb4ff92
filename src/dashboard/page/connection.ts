import { type Block, decodeBlock, type Hello, type Reply, type Settings, type Status } from './protocol.js';

export interface Listener {
  onHello(hello: Hello): void;
  onStatus(status: Status): void;
  onBlock(block: Block): void;
  onRefusal(message: string): void;
}

const RETRY_MS = 1000;
/** A socket that is open but silent for this long is given up. */
const SILENCE_LIMIT_MS = 8000;
/** Well inside the server's rate limit, however fast a slider is dragged. */
const SEND_INTERVAL_MS = 80;

/** The websocket, reopened whenever it closes. */
export class Connection {
  heardMs = performance.now();
  /** From the address's fragment, which a browser never sends or logs. */
  readonly tokenQuery = `?${new URLSearchParams({ token: new URLSearchParams(location.hash.slice(1)).get('token') ?? '' })}`;
  private socket?: WebSocket;
  private waiting?: Partial<Settings>;

  constructor(private readonly listener: Listener) {
    this.open();
    setInterval(() => {
      const isSilent = performance.now() > this.heardMs + SILENCE_LIMIT_MS && this.isOpen;
      if (isSilent || this.socket?.readyState === WebSocket.CLOSED) this.open();
    }, RETRY_MS);
  }

  get isOpen(): boolean {
    return this.socket?.readyState === WebSocket.OPEN;
  }

  set(settings: Partial<Settings>): void {
    if (this.waiting) return void Object.assign(this.waiting, settings);
    // Never queued: a transmitter must not come on by itself after a reconnection.
    if (!this.isOpen) return this.listener.onRefusal('Not connected');
    this.socket?.send(JSON.stringify({ type: 'set', settings }));
    this.waiting = {};
    setTimeout(() => {
      const next = this.waiting ?? {};
      this.waiting = undefined;
      if (Object.keys(next).length > 0) this.set(next);
    }, SEND_INTERVAL_MS);
  }

  private open(): void {
    this.socket?.close();
    const socket = (this.socket = new WebSocket(
      `${location.origin.replace('http', 'ws')}/ws${this.tokenQuery}&picture=1`,
    ));
    socket.binaryType = 'arraybuffer';
    socket.addEventListener('message', ({ data }: MessageEvent<string | ArrayBuffer>) => {
      if (socket !== this.socket) return;
      this.heardMs = performance.now();
      if (typeof data !== 'string') return this.listener.onBlock(decodeBlock(data));
      const message = JSON.parse(data) as Hello | Status | Reply;
      if (message.type === 'hello') this.listener.onHello(message);
      else if (message.type === 'status') this.listener.onStatus(message);
      else if (message.type === 'error') this.listener.onRefusal(message.message ?? 'Refused');
    });
  }
}
