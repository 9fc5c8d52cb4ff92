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

const INSTALL =
  process.platform === 'darwin'
    ? 'xcode-select --install; brew install soapysdr'
    : 'Debian: sudo apt-get install libsoapysdr-dev soapysdr-tools g++ make python3';
const REMEDY =
  process.platform === 'win32'
    ? 'it does not build on Windows, so radios need Linux or macOS'
    : `install SoapySDR and a compiler (${INSTALL}), then run "npm rebuild trislot"`;

/** The SoapySDR module of the virtual radios. Other programs find it through SOAPY_SDR_PLUGIN_PATH. */
export const virtualRadioModule: string = packagePath('native/virtual-radio/build/Release/virtualRadio.so');

let loaded: Addon | undefined;
let guardsDrivers = false;

function addon(): Addon {
  if (loaded) return loaded;
  const path = packagePath('native/soapysdr/build/Release/soapysdr.node');
  if (!existsSync(path)) throw new SoapyError(`the SoapySDR binding is not built; ${REMEDY}`);
  try {
    loaded = createRequire(import.meta.url)(path) as Addon;
  } catch (error) {
    throw new SoapyError(`the SoapySDR binding does not load (${asSoapyError(error).message}); ${REMEDY}`);
  }
  if (isMainThread) process.on('exit', closeBeforeExit);
  if (guardsDrivers) loaded.callSync('library.guard', []);
  loaded.callSync('library.loadModules', [existsSync(virtualRadioModule) ? virtualRadioModule : '']);
  return loaded;
}

/** process.exit() skips the addon's own clean-up, and a radio left open may keep transmitting. */
function closeBeforeExit(status: number): void {
  hurryDrivers();
  callSync('library.closeAll');
  if (!driverFault()) return;
  // Node would wait for a lost worker, and the drivers' static destructors for their threads.
  const listeners = process.listeners('exit');
  for (const later of listeners.slice(listeners.indexOf(closeBeforeExit) + 1)) later(status);
  callSync('library.exitAtOnce', Number(process.exitCode ?? status) & 0xff);
}

/**
 * From now on, in the whole process, a driver that aborts, crashes or hangs causes errors instead of ending
 * or blocking the process. Call it before anything else of SoapySDR, which it does not load.
 */
export function guardDrivers(): void {
  guardsDrivers = true;
  loaded?.callSync('library.guard', []);
}

/** How a guarded driver aborted, crashed or hung, if one has. No device opens after that. */
export function driverFault(): string | undefined {
  const fault = loaded?.callSync('library.fault', []) as string | undefined;
  return fault ? oneLine(fault) : undefined;
}

/** For a process that is to end: a guarded driver no longer gets minutes to open a device. */
export function hurryDrivers(): void {
  loaded?.callSync('library.hurry', []);
}

/** Spares the calling worker the guard's thread switches. If a driver then hangs, so does the worker, for ever. */
export function streamOnThisThread(streamId: number): void {
  callSync('library.streamOnThisThread', streamId);
}

/** Whether the worker that called `streamOnThisThread` has been given up. */
export function isStreamThreadLost(streamId: number): boolean {
  return callSync('library.isStreamThreadLost', streamId);
}

function oneLine(text: string): string {
  return text.trim().replace(/\s*\n\s*/g, ' ');
}

function asSoapyError(error: unknown): SoapyError {
  if (error instanceof SoapyError) return error;
  return new SoapyError(oneLine((error as Error).message));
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
