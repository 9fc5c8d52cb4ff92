import { isIPv4, isIPv6 } from 'node:net';
import { checkRange, quoted, TrislotError } from '../../../base/errors.js';

export interface UdpAddress {
  host: string;
  port: number;
}

const LOOPBACK = '127.0.0.1';

export function namesUdp(path: unknown): path is `udp://${string}` {
  return typeof path === 'string' && /^udp:\/\//i.test(path);
}

/** `udp://HOST:PORT`, with an IPv6 address in brackets. Without a host it is loopback. */
export function parseUdpAddress(url: string): UdpAddress {
  const [, bracketed, name, port] = /^udp:\/\/(?:(?:\[(.+)\]|([\w.-]*)):)?(\d+)\/?$/i.exec(url) ?? [];
  if (port === undefined || (bracketed !== undefined && !isIPv6(bracketed)))
    throw new TrislotError(`${quoted(url)} is not of the form udp://HOST:PORT or udp://:PORT`);
  return {
    host: bracketed ?? (name || LOOPBACK),
    port: checkRange('a UDP port', Number(port), { least: 1, most: 65535 }),
  };
}

export function describeUdpAddress({ host, port }: UdpAddress): string {
  return `udp://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** A name or a wildcard may stand for any address, so on one port only two plain addresses are surely apart. */
export function mayBeOneSocket(a: UdpAddress, b: UdpAddress): boolean {
  const arePlain = [a, b].every(({ host }) => isIPv4(host) && host !== '0.0.0.0');
  return a.port === b.port && (!arePlain || a.host === b.host);
}
