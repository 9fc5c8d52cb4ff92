import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { TrislotError } from '../../base/errors.js';
import { onceEach } from '../../base/notices.js';
import { monotonicMs, SampleRing } from '../sample-ring.js';
import { runThread } from '../thread.js';
import { loadZeromq } from './library.js';
import { Listener } from './listener.js';
import { Port } from './port.js';
import { Sender } from './sender.js';
import type { WorkerSettings } from './zeromq-radio.js';

const POLL_MS = 2;
/** Nothing moving for this long is a wait, which is told when it has had one cause for as long again. */
const WAIT_STEP_MS = 1000;
/** What a peer is given at each step of ending, once the run has been stopped. */
const HURRIED_MS = 250;
const MOST_HURRIED_MS = 1000;
/** At the end of a loop: how long a flowgraph may return nothing, and how much signal it may hold. */
const ECHO_PATIENCE_MS = 5000;
const MOST_LOOP_SECONDS = 10;
/** A flowgraph that passes no marks is taken to delay the signal by less than this. */
const UNMARKED_LOOP_SECONDS = 0.5;
/** Room for the delay of a flowgraph's filters, which their tags do not show. */
const ECHO_MARGIN_SAMPLES = 4096;
const UNDELIVERED = 'the peer did not take the last frames';
const UNRETURNED = 'the end of the transmission did not come back, and its frames count as missed';

/** Both directions of the radio, and when they end. */
class Exchange {
  private readonly transmitRing?: SampleRing;
  private readonly receiveRing?: SampleRing;
  private readonly sender?: Sender;
  private readonly listener?: Listener;
  private hurriedMs?: number;
  private obstacle: { line?: string; sinceMs: number } = { sinceMs: 0 };
  /** The transmitter had handed over its last frame before the run was stopped. */
  private hadEnded = false;

  constructor(
    private readonly settings: WorkerSettings,
    ports: { tx: Port[]; rx: Port[] },
    private readonly notify: (line: string) => void,
  ) {
    const { state } = settings;
    this.transmitRing = settings.transmitRing && new SampleRing(settings.transmitRing);
    this.receiveRing = settings.receiveRing && new SampleRing(settings.receiveRing);
    this.sender = this.transmitRing && new Sender(ports.tx, this.transmitRing, settings, state, notify);
    this.listener = this.receiveRing && new Listener(ports.rx, this.receiveRing, settings, state, notify);
  }

  async run(): Promise<void> {
    const { sender, listener, settings } = this;
    while (!this.isOver()) {
      // A publishing flowgraph would drop what we are not yet there to hear.
      await this.step(settings.isLoop && listener?.isConnected === false, false);
      this.tellOfWaiting();
      if (!listener && sender?.isReleased && !sender.isFinished) this.release();
    }
    if (sender) await this.endSending(sender);
    if (listener?.hearsOnlyOthers)
      this.notify('what came back is another transmitter’s, and was ignored; for a peer, leave out "loop"');
  }

  private release(): void {
    this.settings.state.hasReleasedPeer[0] = 1;
    this.transmitRing?.abandon();
    this.notify('the whole file had been sent at least once, so no other peer is awaited');
  }

  /** A peer's sockets connect one by one, so only what has stood for a while is told. */
  private tellOfWaiting(): void {
    const { sender, listener, settings } = this;
    const nowMs = monotonicMs();
    const waiting = [sender, listener].find((half) => half && nowMs > half.movedMs + WAIT_STEP_MS);
    const line = sender?.isFinished && !settings.isLoop ? undefined : waiting?.obstacle;
    if (line !== this.obstacle.line) this.obstacle = { line, sinceMs: nowMs };
    if (line && nowMs > this.obstacle.sinceMs + WAIT_STEP_MS) this.notify(line);
  }

  private async endSending(sender: Sender): Promise<void> {
    const ring = this.transmitRing as SampleRing;
    const hasFramesLeft = !ring.abandoned && !sender.isFinished && !sender.hasDelivered;
    ring.abandon();
    await this.settle(sender);
    if (sender.isHeard && !sender.isEven && this.settings.txEndpoints.length > 1)
      this.notify('the peer had stalled, so a flowgraph’s antennas may now be shifted; restart it');
    if (hasFramesLeft && this.hadEnded) throw new TrislotError(UNDELIVERED);
    if (hasFramesLeft) this.notify(UNDELIVERED);
  }

  private async step(sendsNoMore: boolean, discards: boolean): Promise<void> {
    const hasSent = await this.sender?.step(sendsNoMore);
    const hasReceived = await this.listener?.step(discards);
    // The sockets' events come only through the event loop.
    await (hasSent || hasReceived ? nextTurn() : sleep(POLL_MS));
  }

  private isOver(): boolean {
    const { sender, listener, settings } = this;
    if (settings.state.closed[0] || this.transmitRing?.abandoned || this.receiveRing?.abandoned) return true;
    if (!sender) return false;
    const nowMs = monotonicMs();
    if (settings.state.stopsWaiting[0]) this.hurriedMs ??= nowMs;
    else this.hadEnded = this.transmitRing?.ended === true;
    if (this.hurriedMs !== undefined) {
      const movedMs = Math.min(sender.movedMs, settings.isLoop ? (listener?.movedMs ?? 0) : Infinity);
      const isOverdue = nowMs > Math.min(movedMs + HURRIED_MS, this.hurriedMs + MOST_HURRIED_MS);
      if (isOverdue && settings.isLoop && sender.sentSamples > 0) this.notify(UNRETURNED);
      if (isOverdue) return true;
    }
    if (listener && settings.isLoop) return this.hasComeBack(sender, listener);
    return sender.isFinished && (!listener || this.hurriedMs !== undefined);
  }

  private hasComeBack({ endSample, sentSamples, isFinished }: Sender, listener: Listener): boolean {
    if (endSample === undefined) return isFinished;
    const { sampleRateHz } = this.settings;
    const { echoedSample, receivedSamples, movedMs, isEmpty } = listener;
    const isBack =
      echoedSample === undefined
        ? receivedSamples >= endSample + UNMARKED_LOOP_SECONDS * sampleRateHz
        : echoedSample >= endSample + ECHO_MARGIN_SAMPLES;
    if (isBack) return isEmpty && isFinished;
    const isOverdue =
      monotonicMs() > movedMs + ECHO_PATIENCE_MS ||
      sentSamples > endSample + MOST_LOOP_SECONDS * sampleRateHz;
    if (isOverdue) this.notify(UNRETURNED);
    return isOverdue;
  }

  /** Leaves a flowgraph with as many samples on each antenna, and takes its output meanwhile so that it has room for them. */
  private async settle(sender: Sender): Promise<void> {
    const { listener, settings } = this;
    if (!sender.isHeard) return;
    const isFlowing = (): boolean =>
      settings.isLoop && listener !== undefined && (listener.echoedSample ?? 0) < sender.lastMarkSample;
    const endMs = monotonicMs() + HURRIED_MS;
    while (monotonicMs() < endMs && (!sender.isEven || isFlowing())) await this.step(true, true);
  }
}

await runThread<WorkerSettings, never, string | undefined>(async (settings, owner) => {
  const zeromq = loadZeromq();
  const { device, bufferBytes, state } = settings;
  const portsOf = (direction: 'tx' | 'rx', endpoints: string[]): Port[] => {
    const binds = device.bind === direction || device.bind === 'both';
    return endpoints.map(
      (endpoint) => new Port(zeromq, { endpoint, direction, pattern: device.pattern, binds, bufferBytes }),
    );
  };
  const ports = { tx: portsOf('tx', settings.txEndpoints), rx: portsOf('rx', settings.rxEndpoints) };
  const all = [...ports.tx, ...ports.rx];
  try {
    for (const port of all) await port.open();
    owner.post(undefined);
    while (!state.running[0] && !state.closed[0]) await sleep(POLL_MS);
    const notify = onceEach((line) => owner.post(line));
    if (state.running[0]) await new Exchange(settings, ports, notify).run();
  } finally {
    for (const port of all) port.close(HURRIED_MS);
  }
});
