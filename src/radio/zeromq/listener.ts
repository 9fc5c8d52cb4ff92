import { at, TrislotError } from '../../base/errors.js';
import { sampleCount, sliceSamples, UNCOUNTED } from '../../dsp/samples.js';
import { monotonicMs, type SampleRing } from '../sample-ring.js';
import { Aligner } from './aligner.js';
import { describeAbsence, type Port } from './port.js';
import type { SharedState } from './shared-state.js';
import { SlipWatch } from './slip-watch.js';
import { type StreamMessage, unpackMessage } from './wire.js';
import type { WorkerSettings } from './zeromq-radio.js';

const PASS_TAGS = 'set Pass Tags to Yes in its sinks';

/** Fills the receive ring from a port for each antenna. A full ring holds the peer up, and loses nothing. */
export class Listener {
  /** For each antenna. */
  receivedSamples = 0;
  /** The last of our own marks that every antenna has brought back. */
  echoedSample?: number;
  /** When samples last came or the receiver was last behind, by `monotonicMs`. */
  movedMs = monotonicMs();
  private readonly aligner: Aligner;
  private readonly slipWatch: SlipWatch;
  private readonly echoes: (number | undefined)[];
  /** For each antenna, whether its last mark was another run's. */
  private readonly isForeign: boolean[];

  constructor(
    private readonly ports: Port[],
    private readonly ring: SampleRing,
    private readonly settings: WorkerSettings,
    private readonly state: SharedState,
    private readonly notify: (line: string) => void,
  ) {
    this.aligner = new Aligner(ports.length);
    this.slipWatch = new SlipWatch((description) =>
      this.warnOfSlip(`in the flowgraph ${description}, which spoils the results; restart the flowgraph`),
    );
    this.echoes = ports.map(() => undefined);
    this.isForeign = ports.map(() => false);
  }

  get isConnected(): boolean {
    return this.ports.every((port) => port.peers > 0);
  }

  /** All that has come is in the ring. */
  get isEmpty(): boolean {
    return this.aligner.blocks.length === 0;
  }

  /** Why nothing moves. */
  get obstacle(): string {
    const { ports, aligner } = this;
    const silent = ports.find((_, antenna) => aligner.needs(antenna)) ?? ports[0];
    const remedy = `it must send ${ports.length} antennas, or give fewer --rx-antennas`;
    return (
      describeAbsence(ports, remedy) ?? `the peer at ${silent.endpoint} sends no samples; waiting for it`
    );
  }

  /** Moves what has come, and says whether there was any. With `discards`, the ring gets none of it. */
  async step(discards: boolean): Promise<boolean> {
    const { ports, aligner } = this;
    if (ports.every((port) => port.wasLeft)) await this.takeLeave();
    this.state.lacksPeer[0] = Number(!this.isConnected);
    const shared = ports.find((port) => port.isShared);
    if (shared) throw new TrislotError(`several peers send to ${shared.endpoint}, which mixes their samples`);
    let hasMoved = false;
    for (const antenna of ports.keys())
      if (this.isEmpty && aligner.needs(antenna)) hasMoved = (await this.read(antenna)) || hasMoved;
    if (discards) aligner.blocks.length = 0;
    if (!this.isEmpty) this.movedMs = monotonicMs();
    this.fillRing();
    return hasMoved;
  }

  /** The peer's last messages are all in the sockets' bounded queues, and must not be joined with the next peer's. */
  private async takeLeave(): Promise<void> {
    for (const [antenna, port] of this.ports.entries()) {
      while (port.peers === 0 && (await this.read(antenna)));
      port.wasLeft = false;
    }
    this.aligner.restart();
    this.slipWatch.restart();
    this.notify(`the peer at ${this.ports[0].endpoint} has left`);
  }

  private async read(antenna: number): Promise<boolean> {
    const port = this.ports[antenna];
    const bytes = await port.tryReceive();
    if (!bytes) return false;
    const message = at(port.endpoint, () => unpackMessage(bytes));
    const isRenewed = port.wasLeft && port.peers > 0;
    if (isRenewed) port.wasLeft = false;
    if (message.offset === undefined) this.doubtAlignment(port, isRenewed);
    this.slipWatch.add(message.marks);
    if (this.settings.txEndpoints.length > 0) this.followMarks(antenna, message);
    this.aligner.add(antenna, message.samples, message.offset);
    return true;
  }

  /** Without headers, nothing says which samples belong together. */
  private doubtAlignment({ endpoint }: Port, isRenewed: boolean): void {
    const { device, txEndpoints, isLoop } = this.settings;
    const hasSeveral = this.ports.length > 1;
    if (hasSeveral && (isRenewed || device.pattern === 'pub')) {
      const cause = isRenewed ? `${endpoint} alone was connected anew` : 'each subscription starts elsewhere';
      throw new TrislotError(
        `${cause}, and without tag headers the antennas cannot be aligned; ${PASS_TAGS}`,
      );
    }
    if (hasSeveral || (isLoop && txEndpoints.length > 1))
      this.notify(
        `the peer sends no tag headers, so the antennas are aligned only if it has just started, and a slip would go unseen; ${PASS_TAGS}`,
      );
  }

  /** In a loop, what an earlier run left in the flowgraph is silenced, so that its frames do not count as ours. */
  private followMarks(antenna: number, { marks, samples, offset = 0 }: StreamMessage): void {
    const { run, isLoop } = this.settings;
    const own = marks.filter((mark) => mark.run === run);
    if (own.length > 0 && !isLoop)
      this.notify('the receiver hears this transmitter, and counts it as a peer; add "loop" to --device');
    if (!isLoop) return;
    if (own.length < marks.length) this.isForeign[antenna] = true;
    const ownStart = Math.min(...own.map((mark) => mark.offset - offset));
    if (this.isForeign[antenna]) samples.fill(0, 0, 2 * Math.max(0, ownStart));
    if (own.length === 0) return;
    this.isForeign[antenna] = false;
    this.echoes[antenna] = Math.max(...own.map((mark) => mark.sample));
    if (this.echoes.every((echo) => echo !== undefined)) this.echoedSample = Math.min(...this.echoes);
  }

  /** In a loop: marks have come, and none was ours. */
  get hearsOnlyOthers(): boolean {
    return this.echoedSample === undefined && this.isForeign.includes(true);
  }

  private warnOfSlip(line: string): void {
    this.state.antennaSlips[0]++;
    this.notify(line);
  }

  private fillRing(): void {
    const { ring, state } = this;
    const { blocks } = this.aligner;
    for (let slot; blocks.length > 0 && (slot = ring.acquire(0));) {
      const { samples, lostBefore } = blocks[0];
      const count = Math.min(sampleCount(samples), ring.handle.blockSamples);
      for (const [antenna, one] of sliceSamples(samples, 0, count).entries()) slot[antenna].set(one);
      ring.commit(count, lostBefore);
      this.receivedSamples += count;
      if (lostBefore === UNCOUNTED) state.restarts[0]++;
      else if (lostBefore > 0) {
        state.overflows[0]++;
        state.lostSamples[0] += lostBefore;
      }
      if (count === sampleCount(samples)) blocks.shift();
      else blocks[0] = { samples: sliceSamples(samples, count), lostBefore: 0 };
    }
  }
}
