import { chooseName } from '../../base/names.js';
import { call, callSync } from './addon.js';
import type { Arguments, Kwargs } from './types.js';

export interface LibraryInfo {
  version: string;
  abiVersion: string;
  searchPaths: string[];
  /** `error` is empty for a module that loaded. */
  modules: { path: string; version: string; error: string }[];
  /** The values that `driver=` can take. */
  drivers: string[];
}

export function libraryInfo(): LibraryInfo {
  return callSync('library.libraryInfo');
}

/** False when SoapySDR or the binding is missing. Every other call then throws an error with the remedy. */
export function isAvailable(): boolean {
  try {
    libraryInfo();
    return true;
  } catch {
    return false;
  }
}

/** Without a `driver` key every installed module searches, and some of them search the network. */
export function enumerate(args: Arguments = {}): Promise<Kwargs[]> {
  return call('library.enumerate', args);
}

export function parseArguments(args: Arguments): Kwargs {
  return callSync('library.parseArguments', args);
}

export function ticksToTimeNs(ticks: bigint, rateHz: number): bigint {
  return callSync('library.ticksToTimeNs', ticks, rateHz);
}

export function timeNsToTicks(timeNs: bigint, rateHz: number): bigint {
  return callSync('library.timeNsToTicks', timeNs, rateHz);
}

// In SoapySDR's order, from 1. `ssi` is the one-letter stream indicators, such as O and U.
const LOG_LEVELS = [
  'fatal',
  'critical',
  'error',
  'warning',
  'notice',
  'info',
  'debug',
  'trace',
  'ssi',
] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type LogListener = (level: LogLevel, message: string) => void;

export function setLogLevel(level: LogLevel): void {
  callSync('library.setLogLevel', LOG_LEVELS.indexOf(chooseName('log level', level, LOG_LEVELS)) + 1);
}

const LOG_POLL_MS = 50;
const listeners = new Set<{ listener: LogListener }>();
let logTimer: NodeJS.Timeout | undefined;

function deliverLog(keepCapturing: boolean): void {
  const entries = callSync<{ level: number; message: string }[]>('library.takeLog', keepCapturing);
  for (const { level, message } of entries) {
    for (const { listener } of listeners) listener(LOG_LEVELS[level - 1], message);
  }
}

/** Sends the drivers' messages to `listener` in place of standard error, until the returned function is called. */
export function onLog(listener: LogListener): () => void {
  deliverLog(true);
  const entry = { listener };
  listeners.add(entry);
  logTimer ??= setInterval(deliverLog, LOG_POLL_MS, true).unref();
  return () => {
    if (!listeners.has(entry)) return;
    deliverLog(listeners.size > 1);
    listeners.delete(entry);
    if (listeners.size > 0) return;
    clearInterval(logTimer);
    logTimer = undefined;
  };
}
