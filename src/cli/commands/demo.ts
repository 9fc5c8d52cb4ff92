import { spawn } from 'node:child_process';
import { hostname } from 'node:os';
import { type Command, Option } from 'commander';
import { DemoLink } from '../../dashboard/demo-link.js';
import { DEMO_DEFAULTS, planDemo } from '../../dashboard/demo-plan.js';
import { LEAST_PIECE_BYTES } from '../../dashboard/picture/pieces.js';
import { DemoServer } from '../../dashboard/server.js';
import type { JobHooks, JobResult } from '../../link/jobs/run-job.js';
import {
  RADIO_OPTIONS,
  RAW_INPUT_OPTIONS,
  RECEIVER_OPTIONS,
  TUNING_OPTIONS,
  WAVEFORM_OPTIONS,
} from '../../link/options/table.js';
import { PacketTraffic } from '../../link/payloads/packets/traffic.js';
import { type LinkPlan, withRadio } from '../../link/plan.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import { jsonOption, quantityOption } from '../arguments.js';
import {
  addChannelOptions,
  addFrameOptions,
  addGroup,
  addOptions,
  HEADINGS,
  type LinkFlags,
  linkOption,
  noSwapOption,
  requestOf,
} from '../link-options.js';
import { runAndReport } from '../link-report.js';
import { printNotice } from '../terminal.js';

interface DemoFlags extends LinkFlags {
  port: number;
  host: string;
  allowHost?: string[];
  open: boolean;
  listen?: boolean;
  transmit: boolean;
  picture?: boolean;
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

function sendsPicture(plan: LinkPlan, flags: DemoFlags): boolean {
  const canSend = plan.transmit !== undefined && !plan.transmit.packetsFrom;
  if (!canSend && flags.picture !== undefined)
    printNotice(
      `--${flags.picture ? '' : 'no-'}picture has no effect ${plan.transmit ? 'with datagrams' : 'without a transmitter'}`,
    );
  // A distant receiver may be counting bit errors against the test data.
  if (!canSend || !(flags.picture ?? plan.radio.kind.emulates)) return false;
  const fits = plan.payloadBytes >= LEAST_PIECE_BYTES;
  if (!fits)
    printNotice(`the picture needs a --payload of ${LEAST_PIECE_BYTES} or more, so test data is sent`);
  return fits;
}

async function runDemo(
  plan: LinkPlan,
  flags: DemoFlags,
  { signal, onProgress }: JobHooks,
): Promise<JobResult> {
  const server = await DemoServer.listen({
    host: flags.host,
    port: flags.port,
    allowedHosts: flags.allowHost,
  });
  let traffic: PacketTraffic | undefined;
  try {
    traffic = await PacketTraffic.open(plan);
    const options = { transmits: flags.transmit, sendsPicture: sendsPicture(plan, flags), traffic };
    const link = await withRadio(plan, (radio) => new DemoLink(plan, radio, options));
    const { session } = link;
    server.show(link);
    announce(server, flags);
    const timer = setInterval(() => {
      const totals = { ...session.totals(), ...traffic?.totals() };
      onProgress?.(totals);
      if (totals.seconds >= (plan.durationSeconds ?? Infinity)) session.stop();
    }, 100);
    session.stopOn(signal);
    const { totals, error } = await link.result();
    clearInterval(timer);
    // A recording that is shown again and again starts its numbers afresh each time.
    if (plan.radio.kind.readsSamples) totals.transmitterRestarts = 0;
    return {
      ...totals,
      ...(await traffic.close()),
      ...(signal?.aborted && { interrupted: true }),
      error: error?.message,
    };
  } finally {
    await traffic?.close();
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
    .option('--in <source>', 'a recording to show, repeated; or udp://HOST:PORT, to send its datagrams')
    .option('--out <address>', 'udp://HOST:PORT, where received datagrams are delivered')
    .option('--listen', 'only receive, on a radio')
    .option('--no-transmit', 'start with the transmit switch off')
    .option('--picture', 'send a picture in each lane (default: on the emulator)')
    .option('--no-picture', 'send only test data')
    .addOption(linkOption('durationSeconds'))
    .addOption(jsonOption());
  addOptions(command, RECEIVER_OPTIONS);
  addFrameOptions(command, { ...DEMO_DEFAULTS, code: ['siso', DEFAULT_CODE] });
  addOptions(command, WAVEFORM_OPTIONS, HEADINGS.waveform);
  addOptions(command, RADIO_OPTIONS, HEADINGS.radio);
  addOptions(command, TUNING_OPTIONS, HEADINGS.tuning);
  addGroup(command, HEADINGS.tuning, [noSwapOption()]);
  addOptions(command, RAW_INPUT_OPTIONS, HEADINGS.raw);
  addChannelOptions(command, { profile: 'epa' });
  command.action(async (flags: DemoFlags) => {
    const plan = planDemo(requestOf(flags), flags.listen);
    if (!plan.transmit && !flags.transmit) printNotice('--no-transmit has no effect without a transmitter');
    await runAndReport(plan, flags, (hooks) => runDemo(plan, flags, hooks));
  });
}
