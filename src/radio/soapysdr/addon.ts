import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { packagePath } from '../../base/package.js';
import { SoapyError, type TransferResult } from './types.js';

export type TransferArguments = [
  stream: number,
  buffers: readonly ArrayBufferView[],
  offset: number,
  count: number,
  flags: number,
  timeNs: bigint,
  timeoutUs: number,
];

interface Addon {
  call(name: string, args: unknown[]): Promise<unknown>;
  callSync(name: string, args: unknown[]): unknown;
  transfer(...args: TransferArguments): Promise<TransferResult>;
  transferSync(...args: TransferArguments): TransferResult;
}

const REMEDY =
  'install SoapySDR and a compiler (Debian: sudo apt-get install libsoapysdr-dev soapysdr-tools g++ make python3), then run "npm rebuild trislot"';

/** The SoapySDR module of the virtual radios. Other programs find it through SOAPY_SDR_PLUGIN_PATH. */
export const virtualRadioModule: string = packagePath('native/virtual-radio/build/Release/virtualRadio.so');

let loaded: Addon | undefined;

function addon(): Addon {
  if (loaded) return loaded;
  const path = packagePath('native/soapysdr/build/Release/soapysdr.node');
  if (!existsSync(path)) throw new SoapyError(`the SoapySDR binding is not built; ${REMEDY}`);
  try {
    loaded = createRequire(import.meta.url)(path) as Addon;
  } catch (error) {
    throw new SoapyError(`the SoapySDR binding does not load (${asSoapyError(error).message}); ${REMEDY}`);
  }
  // process.exit() skips the addon's own clean-up, and a radio left open may keep transmitting.
  if (isMainThread) process.on('exit', () => callSync('library.closeAll'));
  loaded.callSync('library.loadModules', [existsSync(virtualRadioModule) ? virtualRadioModule : '']);
  return loaded;
}

function asSoapyError(error: unknown): SoapyError {
  if (error instanceof SoapyError) return error;
  return new SoapyError((error as Error).message.trim().replace(/\s*\n\s*/g, ' '));
}

function blocking<Result>(use: (native: Addon) => Result): Result {
  try {
    return use(addon());
  } catch (error) {
    throw asSoapyError(error);
  }
}

async function pooled<Result>(use: (native: Addon) => Promise<Result>): Promise<Result> {
  try {
    return await use(addon());
  } catch (error) {
    throw asSoapyError(error);
  }
}

export function callSync<Result = void>(name: string, ...args: unknown[]): Result {
  return blocking((native) => native.callSync(name, args) as Result);
}

/** The same call on the thread pool. */
export function call<Result = void>(name: string, ...args: unknown[]): Promise<Result> {
  return pooled((native) => native.call(name, args) as Promise<Result>);
}

export function transferSync(args: TransferArguments): TransferResult {
  return blocking((native) => native.transferSync(...args));
}

export function transfer(args: TransferArguments): Promise<TransferResult> {
  return pooled((native) => native.transfer(...args));
}
