import { spawn } from 'node:child_process';
import { hostname } from 'node:os';
import { type Command, Option } from 'commander';
import { DemoLink } from '../../dashboard/demo-link.js';
import { DEMO_DEFAULTS, openDemoSource } from '../../dashboard/demo-source.js';
import { DemoServer } from '../../dashboard/server.js';
import type { JobOptions, JobResult } from '../../link/job-options.js';
import { jsonOption, quantityOption } from '../arguments.js';
import {
  addChannelOptions,
  addFormatOptions,
  addRadioOptions,
  addRawInputOptions,
  durationOption,
  addWifiOptions,
  jobOptions,
  type LinkFlags,
  rxAntennasOption,
} from '../link-options.js';
import { runAndReport } from '../link-report.js';

interface DemoFlags extends LinkFlags {
  port: number;
  host: string;
  allowHost?: string[];
  open: boolean;
  listen?: boolean;
  transmit: boolean;
}

function openBrowser(url: string): void {
  const hasScreen =
    process.platform !== 'linux' || Boolean(process.env.DISPLAY ?? process.env.WAYLAND_DISPLAY);
  const opener =
    process.platform === 'darwin' ? 'open' : process.platform === 'win32' ? 'explorer' : 'xdg-open';
  // The address is printed, so a missing opener needs no word.
  if (hasScreen)
    spawn(opener, [url], { stdio: 'ignore', detached: true })
      .on('error', () => undefined)
      .unref();
}

function announce(server: DemoServer, flags: DemoFlags): void {
  const isWildcard = ['0.0.0.0', '::'].includes(flags.host);
  const urlOf = (host: string): string => `http://${host.includes(':') ? `[${host}]` : host}:${server.port}/`;
  const { token } = server.access;
  const own = urlOf(isWildcard ? '127.0.0.1' : flags.host) + (token ? `#token=${token}` : '');
  const viewers = token
    ? `Others can watch at ${urlOf(isWildcard ? hostname() : flags.host)}; control needs the token above.\n`
    : '';
  (flags.json ? process.stderr : process.stdout).write(
    `Trislot is live at ${own} (Ctrl-C stops it)\n${viewers}`,
  );
  if (flags.open) openBrowser(own);
}

async function runDemo(flags: DemoFlags, { signal, onProgress }: JobOptions): Promise<JobResult> {
  const options = { ...jobOptions(flags), listens: flags.listen, transmits: flags.transmit };
  const server = await DemoServer.listen({
    host: flags.host,
    port: flags.port,
    allowedHosts: flags.allowHost,
  });
  try {
    const link = new DemoLink(await openDemoSource(options));
    const { session } = link;
    server.show(link);
    announce(server, flags);
    const timer = setInterval(() => {
      const totals = session.totals();
      onProgress?.(totals);
      if (totals.seconds >= (flags.duration ?? Infinity)) session.stop();
    }, 100);
    session.stopOn(signal);
    const { totals, error } = await session.done;
    clearInterval(timer);
    return { ...totals, error: error?.message };
  } finally {
    await server.close();
  }
}

export function register(program: Command): void {
  const command = program
    .command('demo')
    .description(
      'run the link with a live page: on the emulator (EPA, 1.5 Hz, 19 dB unless given), a radio or a recording',
    )
    .addOption(
      quantityOption('--port <number>', '0 takes a free one', 'count', {
        least: 0,
        most: 65535,
        whole: true,
      }).default(8420),
    )
    .option('--host <address>', 'beyond loopback anyone may watch, and control needs a token', '127.0.0.1')
    .addOption(
      new Option('--allow-host <list>', 'further names by which browsers reach this machine').argParser(
        (text) => text.split(','),
      ),
    )
    .option('--no-open', 'do not open a browser')
    .option('--in <recording>', 'show a recording, repeated')
    .option('--listen', 'only receive, on a radio')
    .option('--no-transmit', 'start with the transmit switch off')
    .addOption(durationOption())
    .addOption(jsonOption());
  addFormatOptions(command, DEMO_DEFAULTS);
  addWifiOptions(command);
  addRadioOptions(command);
  command.addOption(rxAntennasOption().helpGroup('Radio options:'));
  addRawInputOptions(command);
  addChannelOptions(command, { profile: 'epa' });
  command.action((flags: DemoFlags) =>
    runAndReport(flags.in !== undefined || flags.listen ? 'rx' : 'link', flags, (hooks) =>
      runDemo(flags, hooks),
    ),
  );
}
