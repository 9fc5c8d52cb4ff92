// The text of --device for a ZeroMQ radio: `zmq,tx=5555,rx=5565`.
import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { chooseName, parseSwitch } from '../../base/names.js';

/** Named after GNU Radio's sinks. Their sources are PULL, SUB and REQ. */
export type Pattern = 'push' | 'pub' | 'rep';

export interface ZeromqDevice {
  /** The first antenna's endpoint in each direction. */
  tx?: string;
  rx?: string;
  pattern: Pattern;
  /** What is sent has GNU Radio's tag header. What is received may or may not. */
  sendsTags: boolean;
  bind: 'tx' | 'rx' | 'both' | 'none';
  /** What is sent comes back, so the receiver hears its own frames. */
  isLoop: boolean;
}

const KEYS = ['tx', 'rx', 'pattern', 'tags', 'bind', 'loop'] as const;
const PATTERN_ALIASES = { pull: 'push', sub: 'pub', req: 'rep' } as const;
const PORTS = { least: 1, most: 65535, whole: true };
const IPC = 'ipc://';

export function namesZeromq(device: string = ''): boolean {
  return /^\s*(zmq|zeromq)\s*([,:]|$)/i.test(device);
}

function parseEndpoint(key: string, text: string): string {
  if (text.startsWith(IPC) && text.length > IPC.length) return text;
  const match = /^(?:tcp:\/\/)?(?:([\w.*-]*|\[[\da-f:]+\]):)?(\d+)$/i.exec(text);
  if (!match)
    throw new TrislotError(`ZeroMQ's ${key}= takes PORT, HOST:PORT or ipc://PATH, not ${quoted(text)}`);
  // ZeroMQ connects to names, but binds only to addresses.
  const host = !match[1] || match[1] === 'localhost' ? '127.0.0.1' : match[1];
  return `tcp://${host}:${checkRange(`the port of ${key}=`, Number(match[2]), PORTS)}`;
}

export function parseZeromqDevice(text: string): ZeromqDevice {
  const given: Partial<Record<(typeof KEYS)[number], string>> = {};
  const parts = text.replace(/^\s*\w+\s*[,:]?/, '').split(',');
  for (const part of parts.filter((one) => one.trim() !== '')) {
    const [name, ...value] = part.split('=');
    const key = chooseName('ZeroMQ argument', name, KEYS);
    if (key in given) throw new TrislotError(`ZeroMQ's ${key}= is given twice`);
    given[key] = value.length > 0 ? value.join('=').trim() : 'on';
  }
  const { tx, rx, pattern = 'push', tags = 'on', bind = 'tx', loop = 'off' } = given;
  return {
    tx: tx === undefined ? undefined : parseEndpoint('tx', tx),
    rx: rx === undefined ? undefined : parseEndpoint('rx', rx),
    pattern: chooseName<Pattern>('ZeroMQ pattern', pattern, ['push', 'pub', 'rep'], PATTERN_ALIASES),
    sendsTags: parseSwitch('setting of tags=', tags),
    bind: chooseName('setting of bind=', bind, ['tx', 'rx', 'both', 'none'] as const),
    isLoop: parseSwitch('setting of loop=', loop),
  };
}

export function ipcPathOf(endpoint: string): string | undefined {
  return endpoint.startsWith(IPC) ? endpoint.slice(IPC.length) : undefined;
}

/** Further antennas take the next ports, or the path with `.2`, `.3` and so on. */
export function antennaEndpoints(first: string, antennas: number): string[] {
  return Array.from({ length: antennas }, (_, antenna) => {
    if (ipcPathOf(first)) return antenna === 0 ? first : `${first}.${antenna + 1}`;
    return first.replace(/\d+$/, (port) =>
      String(checkRange(`the port of antenna ${antenna + 1}`, Number(port) + antenna, PORTS)),
    );
  });
}
