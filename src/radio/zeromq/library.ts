// The part of the optional `zeromq` package that we use. It is declared here so that the project builds without it.
import { createRequire } from 'node:module';
import { TrislotError } from '../../base/errors.js';
import { packagePath } from '../../base/package.js';

export interface Socket {
  readonly readable: boolean;
  readonly writable: boolean;
  readonly events: {
    on(type: 'accept' | 'connect' | 'handshake' | 'disconnect', listener: () => void): void;
  };
  linger: number;
  bind(endpoint: string): Promise<void>;
  connect(endpoint: string): void;
  send(message: Buffer | Buffer[]): Promise<void>;
  receive(): Promise<Buffer[]>;
  subscribe(): void;
  close(): void;
}

export type SocketType = 'Push' | 'Pull' | 'XPublisher' | 'Subscriber' | 'Router' | 'Dealer';
export type Zeromq = Record<SocketType, new (options: object) => Socket>;

export function loadZeromq(): Zeromq {
  try {
    return createRequire(packagePath('package.json'))('zeromq') as Zeromq;
  } catch (error) {
    const state =
      (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND' ? 'is missing' : 'does not load';
    throw new TrislotError(
      `the optional package zeromq ${state}; run "npm install zeromq@6" where Trislot is installed`,
      { cause: error },
    );
  }
}
