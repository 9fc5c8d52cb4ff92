import type { RawData, WebSocket } from 'ws';
import { z } from 'zod';
import { TrislotError } from '../base/errors.js';
import { MOST_LANES } from './monitor.js';
import type { Hello, Reply, Settings } from './page/protocol.js';

export const MOST_MESSAGE_BYTES = 4096;
const MESSAGES_PER_SECOND = 30;
const MESSAGE_BURST = 60;
/** Updates are skipped while anything is queued, so only replies can pile up this high. */
const MOST_QUEUED_BYTES = 2 ** 20;
const POLICY_VIOLATION = 1008;

const name = z.string().max(200);
const perAntenna = z.array(z.number()).max(8);
const interferer = z.strictObject({
  kind: name,
  levelDb: z.number().optional(),
  frequencyHz: z.number().optional(),
  bandwidthHz: z.number().optional(),
  dwellSeconds: z.number().optional(),
});
const SETTINGS = z
  .strictObject({
    codes: z.array(name).min(1).max(MOST_LANES),
    mod: name,
    fec: name,
    payloadBytes: z.number(),
    precoder: z.boolean().nullable(),
    mutedAntennas: perAntenna,
    transmit: z.boolean(),
    snrDb: z.number(),
    profile: name,
    dopplerHz: z.number(),
    correlation: z.number(),
    cfoHz: z.number(),
    interferers: z.array(interferer),
    txGainsDb: perAntenna.min(1),
    rxGainsDb: perAntenna.min(1),
    frozen: z.boolean(),
    freezeOnFailure: z.boolean(),
  })
  .partial();
const ID = z.object({ id: z.number().optional() });
const REQUEST = z.strictObject({ ...ID.shape, type: z.literal('set'), settings: SETTINGS });

/** One websocket: its rights, its rate limit, and its share of the updates. */
export class Client {
  /** That of the newest tile of the picture that it was sent; absent if it asked for none. */
  pictureStamp?: number;
  private allowance = MESSAGE_BURST;
  private countedMs = performance.now();
  private answeredPing = true;

  constructor(
    private readonly socket: WebSocket,
    private readonly hello: Hello,
    private readonly change: (settings: Partial<Settings>) => Promise<void>,
  ) {
    socket.on('error', () => socket.terminate());
    socket.on('pong', () => (this.answeredPing = true));
    socket.on('ping', () => this.withinLimits() && socket.pong());
    socket.on('message', (data, isBinary) => void (this.withinLimits() && this.answer(data, isBinary)));
    socket.send(JSON.stringify(hello));
  }

  get isBehind(): boolean {
    return this.socket.bufferedAmount > 0;
  }

  /** Newest data wins: a client that has not taken the last update misses this one. */
  offer(messages: (string | Uint8Array)[]): void {
    if (this.isBehind) return;
    for (const message of messages) this.socket.send(message);
  }

  /** Frees the place of a client that has not been heard from since the last call. */
  checkAlive(): void {
    if (!this.answeredPing) return this.socket.terminate();
    this.answeredPing = false;
    this.socket.ping();
  }

  private withinLimits(): boolean {
    const nowMs = performance.now();
    this.allowance =
      Math.min(MESSAGE_BURST, this.allowance + ((nowMs - this.countedMs) * MESSAGES_PER_SECOND) / 1000) - 1;
    this.countedMs = nowMs;
    if (this.socket.bufferedAmount > MOST_QUEUED_BYTES || this.allowance < -MESSAGE_BURST)
      this.socket.terminate();
    else if (this.allowance < 0)
      this.socket.close(POLICY_VIOLATION, `more than ${MESSAGES_PER_SECOND} messages a second`);
    return this.socket.readyState === this.socket.OPEN;
  }

  private async answer(data: RawData, isBinary: boolean): Promise<void> {
    const message = isBinary ? undefined : parseJson((data as Buffer).toString());
    const reply: Reply = { type: 'done', id: ID.safeParse(message).data?.id };
    try {
      if (message === undefined) throw new TrislotError('a message must be JSON text');
      const { data: request, error } = REQUEST.safeParse(message);
      if (error)
        throw new TrislotError(`${error.issues[0].path.join('.') || 'message'}: ${error.issues[0].message}`);
      if (!this.hello.canControl)
        throw new TrislotError('control needs the token that the demo printed when it started');
      await this.change(request.settings);
    } catch (error) {
      Object.assign(reply, { type: 'error', message: (error as Error).message });
    }
    this.socket.send(JSON.stringify(reply));
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
