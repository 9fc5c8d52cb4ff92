import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';

function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

/** Who may watch and who may control. Any web page can open a socket to this machine, and could otherwise key a transmitter. */
export class Access {
  /** Needed for control when the server listens beyond loopback. */
  readonly token?: string;
  private readonly names: string[];

  constructor(boundHost: string, allowedHosts: string[]) {
    if (!isLoopback(boundHost)) this.token = randomBytes(16).toString('base64url');
    const own = this.token ? [boundHost, hostname(), `${hostname()}.local`] : [];
    this.names = [...own, ...allowedHosts].map((name) => name.toLowerCase());
  }

  /** Why the request is refused, if it is. */
  refusal({ headers }: IncomingMessage): string | undefined {
    const [, bracketed, plain] =
      /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(headers.host?.toLowerCase() ?? '') ?? [];
    const host = bracketed ?? plain ?? '';
    // A name that is not ours may be a hostile site's, pointed here by its DNS. An address cannot be.
    if (!(isLoopback(host) || this.names.includes(host) || (this.token && isIP(host)))) {
      return 'this host name is not allowed; use the address, or start the demo with --allow-host';
    }
    // Programs send no Origin; browsers always do, for sockets and for POST.
    const { origin } = headers;
    const isOwnPage =
      origin === undefined ||
      ['http', 'https'].some(
        (scheme) => origin.toLowerCase() === `${scheme}://${headers.host?.toLowerCase()}`,
      );
    return isOwnPage ? undefined : 'pages from other origins are not allowed';
  }

  canControl(request: IncomingMessage): boolean {
    if (!this.token) return true;
    const given = new URLSearchParams(request.url?.split('?')[1]).get('token') ?? '';
    const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
    return timingSafeEqual(digest(given), digest(this.token));
  }
}
