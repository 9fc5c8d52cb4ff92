import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { Device, isAvailable, virtualRadioModule } from '../../src/radio/soapysdr/index.js';
import { describeIf } from './requirements.js';

const built = isAvailable() && existsSync(virtualRadioModule);

export function describeSoapy(name, suite) {
  return describeIf(
    built,
    'sudo apt-get install libsoapysdr-dev soapysdr-tools && npm run build',
    name,
    suite,
  );
}

// Root needs no user namespace, and may be denied one.
const unshareFlags = ['-n', '-rn'].find(
  (flags) => spawnSync('unshare', [flags, 'ip', 'link', 'set', 'lo', 'up']).status === 0,
);

/** For suites in which a SoapySDR module searches or serves the network. `programs` must be on the PATH. */
export function describeIsolated(name, programs, suite) {
  const installed = [...programs, 'dbus-run-session'].every(
    (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0,
  );
  return describeIf(
    built && installed && unshareFlags !== undefined,
    'sudo apt-get install libsoapysdr-dev soapysdr-tools soapyremote-server soapysdr-module-remote iproute2 dbus && npm run build, on a Linux that allows "unshare -rn"',
    name,
    suite,
  );
}

export function runProgram(command, args, options = {}) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...options.env } });
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (result[name] += chunk));
  onTestFinished(() => void child.kill('SIGKILL'));
  return new Promise((resolve) =>
    child.on('close', (status, signal) => resolve({ ...result, status, signal })),
  );
}

/**
 * Runs a command where loopback is the only network, with a D-Bus of its own. SoapySDRServer exits without
 * one, and through the host's it would have Avahi announce it outside the namespace.
 */
export function runIsolated(command, options) {
  const script = 'ip link set lo up && DBUS_SYSTEM_BUS_ADDRESS=$DBUS_SESSION_BUS_ADDRESS exec "$@"';
  return runProgram(
    'unshare',
    [unshareFlags, 'dbus-run-session', '--', 'sh', '-c', script, 'sh', ...command],
    options,
  );
}

export function runScript(source) {
  return runProgram(process.execPath, ['--input-type=module', '-e', source]);
}

/** The radio's clock waits for a busy host, where the test is not about keeping up. */
export const PATIENT = 'patience=20';

export function virtual(imitate, ...extras) {
  return ['driver=virtual', `imitate=${imitate}`, ...extras].filter(Boolean).join(',');
}

/** A virtual radio that is closed when the test ends. */
export async function openVirtual(imitate, ...extras) {
  const device = await Device.open(virtual(imitate, ...extras));
  onTestFinished(() => device.close());
  return device;
}

/** What a virtual radio opened with `summary=1` printed as it closed. */
export function closingSummary(stderr) {
  const pairs = /virtual radio closed: (.*)/.exec(stderr)[1].split(', ');
  return Object.fromEntries(pairs.map((pair) => pair.split('=')).map(([key, value]) => [key, Number(value)]));
}
