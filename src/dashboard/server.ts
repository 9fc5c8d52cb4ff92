import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { quoted, TrislotError } from '../base/errors.js';
import { errorCode } from '../files/file-errors.js';
import { Access } from './access.js';
import { Client, MOST_MESSAGE_BYTES } from './client.js';
import type { DemoLink } from './demo-link.js';
import { loadPageFiles, sendCapture } from './downloads.js';
import { encodeBlock, type Status, UPDATES_PER_SECOND } from './page/protocol.js';
import { PICTURE_RULE, readPicture } from './picture/upload.js';

export interface ServerOptions {
  host: string;
  port: number;
  /** Further names by which this machine is reached. */
  allowedHosts?: string[];
}

const MOST_CLIENTS = 100;
const PING_INTERVAL_MS = 30_000;
const SECURITY_HEADERS = {
  'content-security-policy': "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

function listenError(error: unknown, { host, port }: ServerOptions): TrislotError {
  const code = errorCode(error);
  if (code === 'EADDRINUSE')
    return new TrislotError(
      `port ${port} is already in use; stop what runs there, or choose another with --port (0 takes a free one)`,
    );
  if (code === 'EACCES')
    return new TrislotError(`port ${port} needs privileges; choose one above 1023 with --port`);
  return new TrislotError(
    `cannot listen on ${quoted(host)} (${code}); give --host an address of this machine`,
  );
}

function refuseRequest(response: ServerResponse, status: number, reason: string): void {
  response.writeHead(status, { 'content-type': 'text/plain' }).end(`${reason}\n`);
}

/** Serves the page, and streams a link to it. */
export class DemoServer {
  readonly access: Access;
  private readonly http: Server = createServer((request, response) => this.respond(request, response));
  private readonly sockets = new WebSocketServer({
    noServer: true,
    maxPayload: MOST_MESSAGE_BYTES,
    autoPong: false,
  });
  private readonly clients = new Set<Client>();
  private readonly files = loadPageFiles();
  private readonly timers: NodeJS.Timeout[] = [];
  private link?: DemoLink;
  private lastStatus?: Status;
  private isCapturing = false;

  private constructor({ host, allowedHosts = [] }: ServerOptions) {
    this.access = new Access(host, allowedHosts);
    this.http.maxConnections = 4 * MOST_CLIENTS;
    this.http.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) =>
      this.upgrade(request, socket, head),
    );
  }

  /** Comes before the radio is opened, so that a busy port never keys a transmitter. */
  static async listen(options: ServerOptions): Promise<DemoServer> {
    const server = new DemoServer(options);
    await new Promise<void>((resolve, reject) => {
      server.http
        .on('error', (error) => reject(listenError(error, options)))
        .listen(options.port, options.host, resolve);
    });
    return server;
  }

  get port(): number {
    return (this.http.address() as AddressInfo).port;
  }

  show(link: DemoLink): void {
    this.link = link;
    this.timers.push(
      setInterval(() => this.broadcast(link), 1000 / UPDATES_PER_SECOND),
      setInterval(() => this.clients.forEach((client) => client.checkAlive()), PING_INTERVAL_MS),
    );
  }

  async close(): Promise<void> {
    this.timers.forEach(clearInterval);
    for (const socket of this.sockets.clients) socket.terminate();
    const closed = new Promise((resolve) => this.http.close(resolve));
    this.http.closeAllConnections();
    await closed;
  }

  private broadcast(link: DemoLink): void {
    const { status, blocks, pictures } = link.nextUpdate();
    this.lastStatus = status;
    if (this.clients.size === 0) return;
    const [statusText, encoded] = [JSON.stringify(status), blocks.map(encodeBlock)];
    // Clients that keep up have all seen the same, and share their messages.
    const tilesAfter = new Map<number, { messages: Uint8Array[]; stamp: number }>();
    const takeTiles = (client: Client): Uint8Array[] => {
      if (client.pictureStamp === undefined || client.isBehind) return [];
      let tiles = tilesAfter.get(client.pictureStamp);
      if (!tiles) {
        const { blocks: changed, stamp } = pictures.since(client.pictureStamp);
        tilesAfter.set(client.pictureStamp, (tiles = { messages: changed.map(encodeBlock), stamp }));
      }
      client.pictureStamp = tiles.stamp;
      return tiles.messages;
    };
    for (const client of this.clients) client.offer([statusText, ...takeTiles(client), ...encoded]);
  }

  private respond(request: IncomingMessage, response: ServerResponse): void {
    const refuse = (status: number, reason: string): void => refuseRequest(response, status, reason);
    response.setHeaders(new Map(Object.entries(SECURITY_HEADERS)));
    const refusal = this.access.refusal(request);
    if (refusal) return refuse(403, refusal);
    const [path] = (request.url ?? '').split('?');
    const file = this.files.get(path);
    if (file && (request.method === 'GET' || request.method === 'HEAD'))
      return void response.writeHead(200, { 'content-type': file.type }).end(file.body);
    if (path === '/picture' && (request.method === 'PUT' || request.method === 'DELETE'))
      return void this.changePicture(request, response).catch(() => response.destroy());
    if (path !== '/capture' || request.method !== 'POST') return refuse(404, 'not found');
    if (!this.access.canControl(request)) return refuse(403, 'saving samples needs the token');
    if (!this.link || this.isCapturing) return refuse(503, 'busy; try again in a moment');

    this.isCapturing = true;
    response.setTimeout(PING_INTERVAL_MS);
    const { radio, session } = this.link;
    const { rxAntennas, sampleRateHz, frequencyHz } = radio.info;
    sendCapture(response, this.link.capture(), {
      antennas: rxAntennas,
      sampleRateHz,
      frequencyHz,
      trislot: session.metadata,
    })
      .catch((error: Error) => (response.headersSent ? response.destroy() : refuse(500, error.message)))
      .finally(() => (this.isCapturing = false));
  }

  private async changePicture(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (!this.access.canControl(request))
      return refuseRequest(response, 403, 'changing the picture needs the token');
    if (!this.link) return refuseRequest(response, 503, 'busy; try again in a moment');
    const sender = this.link.pictureSender;
    if (!sender) return refuseRequest(response, 409, 'this demo sends no picture');
    if (request.method === 'DELETE') sender.choose();
    else {
      response.setTimeout(PING_INTERVAL_MS);
      const rows = await readPicture(request);
      if (!rows) return refuseRequest(response, 400, PICTURE_RULE);
      sender.choose(rows);
    }
    response.writeHead(204).end();
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { link } = this;
    const refuse = (status: string): void =>
      void socket
        .on('error', () => undefined)
        .end(`HTTP/1.1 ${status}\r\nconnection: close\r\n\r\n`, () => socket.destroy());
    if (this.access.refusal(request)) return refuse('403 Forbidden');
    if (request.url?.split('?')[0] !== '/ws') return refuse('404 Not Found');
    if (!link || this.clients.size >= MOST_CLIENTS) return refuse('503 Service Unavailable');
    this.sockets.handleUpgrade(request, socket, head, (websocket) => {
      const client = new Client(websocket, link.hello(this.access.canControl(request)), (settings) =>
        link.change(settings),
      );
      if (new URLSearchParams(request.url?.split('?')[1]).get('picture') === '1') client.pictureStamp = 0;
      if (this.lastStatus)
        client.offer([JSON.stringify(this.lastStatus), ...link.backlog().map(encodeBlock)]);
      this.clients.add(client);
      websocket.on('close', () => this.clients.delete(client));
    });
  }
}
