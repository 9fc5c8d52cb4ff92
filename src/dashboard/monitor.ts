import type { FrameOutcome } from '../link/pipeline/accounting/ledger.js';
import { FrameStatistics } from '../link/pipeline/accounting/statistics.js';
import { type FrameFormat, isPrecoded } from '../waveforms/frame-format.js';
import { type Block, BLOCK_KINDS, type Figures, type Lane, TRACE_SECONDS } from './page/protocol.js';
import { PathGains } from './path-gains.js';
import { PictureReceiver } from './picture/receiver.js';
import { TestFrames } from './picture/test-frames.js';
import { RollingFigures } from './rolling-figures.js';

export const MOST_LANES = 4;
const MOST_SYMBOLS_PER_UPDATE = 2048;
/** Frames sent before a change are still on their way for about this long. */
const SETTLING_SECONDS = 0.1;

type LaneFormat = Pick<Lane, 'code' | 'mod' | 'fec' | 'precoder' | 'txAntennas'>;

interface LaneState extends LaneFormat {
  figures: RollingFigures;
  symbols: Float32Array[];
  seenSeconds: number;
}

/** Sorts frames into one lane per code, and gathers what the page shows of them. */
export class Monitor {
  readonly paths: PathGains;
  readonly picture: PictureReceiver;
  /** The test frames of the whole run. */
  readonly tested = new FrameStatistics();
  private readonly testFrames = new TestFrames();
  private lanes: LaneState[] = [];
  /** With our own transmitter the lanes are known; otherwise they follow what is heard. */
  private lanesAreFixed = false;
  /** The lane last heard at each place in the round, which a missed frame is put down to. */
  private readonly round: (LaneState | undefined)[] = [];
  private readonly link = new RollingFigures(0);
  private seconds = 0;
  private settledSeconds = 0;
  private clippedSeconds = -Infinity;

  constructor(
    private readonly sampleRateHz: number,
    rxAntennas: number,
    pictureShrink?: number,
  ) {
    this.picture = new PictureReceiver(sampleRateHz, pictureShrink);
    this.paths = new PathGains(rxAntennas);
  }

  get clipping(): boolean {
    return this.seconds < this.clippedSeconds + 1;
  }

  /** Starts the lanes' error rates afresh. */
  restart(formats: FrameFormat[]): void {
    this.lanesAreFixed = true;
    this.settledSeconds = this.seconds > 0 ? this.seconds + SETTLING_SECONDS : 0;
    this.lanes = formats.map((format) => {
      const { code, modulation: mod, fec } = format;
      return this.newLane({
        code: code.name,
        mod,
        fec,
        precoder: isPrecoded(format),
        txAntennas: code.txAntennas,
      });
    });
    this.arrangePictures();
  }

  /** Returns the frame's lane, if it has one. */
  add(outcome: FrameOutcome): number | undefined {
    const { report, failure } = outcome;
    const isTestFrame = this.testFrames.includes(outcome);
    if (isTestFrame) this.tested.add(outcome);
    this.link.add(outcome, isTestFrame);
    if (report) this.seconds = Math.max(this.seconds, report.startSample / this.sampleRateHz);
    if (report?.clippedFraction) this.clippedSeconds = this.seconds;
    if (report?.channel) this.paths.add(report.channel, report.txAntennas ?? 1, this.seconds, false);
    const lane = this.laneOf(outcome);
    if (!isTestFrame) this.addToPicture(outcome, lane);
    if (!lane || this.seconds < this.settledSeconds) return undefined;
    lane.figures.add(outcome, isTestFrame);
    if (report?.symbols && lane.symbols.length * report.symbols.length < 2 * MOST_SYMBOLS_PER_UPDATE)
      lane.symbols.push(report.symbols);
    if (failure) this.paths.markLoss(this.lanes.indexOf(lane), this.seconds);
    return this.lanes.indexOf(lane);
  }

  /** Leaves only this frame's symbols in its lane, and its channel on show. */
  singleOut({ report }: FrameOutcome, lane: number): void {
    this.lanes[lane].symbols = report?.symbols ? [report.symbols] : [];
    if (report?.channel) this.paths.add(report.channel, report.txAntennas ?? 1, this.seconds, true);
  }

  /** All that has come since the last call. */
  take(receivedSeconds: number): { seconds: number; lanes: Lane[]; link: Figures; blocks: Block[] } {
    const seconds = (this.seconds = Math.max(this.seconds, receivedSeconds));
    this.picture.darkenSilentLanes(seconds);
    const symbols = this.lanes.map((state, lane) => ({
      kind: BLOCK_KINDS.symbols,
      lane,
      columns: 2,
      values: joined(state.symbols.splice(0)),
    }));
    const lanes = this.lanes.map(({ code, mod, fec, precoder, txAntennas, figures }): Lane => {
      const { snrDb, interferenceDb, evmPercent, merDb } = figures.over(1, seconds);
      return {
        code,
        mod,
        fec,
        precoder,
        txAntennas,
        ...figures.over(TRACE_SECONDS, seconds),
        snrDb,
        interferenceDb,
        evmPercent,
        merDb,
      };
    });
    const link = this.link.over(1, seconds);
    for (const figures of [this.link, ...this.lanes.map((lane) => lane.figures)]) figures.tick(seconds);
    return {
      seconds,
      lanes,
      link,
      blocks: [...symbols, ...this.paths.acrossSubcarriers(), this.paths.overTime(seconds, false)],
    };
  }

  /** Our own lanes each have another code, and keep their pictures through a change of format. */
  private arrangePictures(): void {
    this.picture.arrange(
      this.lanes.map(({ code, mod, fec, precoder }) =>
        this.lanesAreFixed ? code : `${code} ${mod} ${fec} ${precoder}`,
      ),
    );
  }

  private addToPicture(outcome: FrameOutcome, lane: LaneState | undefined): void {
    // A frame sent before a change of format counts in no lane's figures, but still belongs to its code's picture.
    const place = this.lanes.findIndex((one) =>
      !lane && this.lanesAreFixed ? one.code === outcome.report?.code : one === lane,
    );
    if (place >= 0) this.picture.add(outcome, place, this.seconds);
  }

  private newLane(format: LaneFormat): LaneState {
    return { ...format, figures: new RollingFigures(this.seconds), symbols: [], seenSeconds: this.seconds };
  }

  private laneOf({ index, report }: FrameOutcome): LaneState | undefined {
    const place = index === undefined ? -1 : index % this.lanes.length;
    const { code, mod, fec, precoder = false, txAntennas = 1 } = report ?? {};
    if (code === undefined || mod === undefined || fec === undefined) {
      const guess = this.lanesAreFixed ? this.lanes[place] : this.round[place];
      return guess && this.lanes.includes(guess) ? guess : undefined;
    }
    let lane = this.lanes.find(
      (one) => one.code === code && one.mod === mod && one.fec === fec && one.precoder === precoder,
    );
    if (this.lanesAreFixed) return lane;
    if (!lane) {
      const stale = this.lanes.findIndex((one) => one.seenSeconds < this.seconds - TRACE_SECONDS);
      if (stale < 0 && this.lanes.length === MOST_LANES) return undefined;
      lane = this.lanes[stale < 0 ? this.lanes.length : stale] = this.newLane({
        code,
        mod,
        fec,
        precoder,
        txAntennas,
      });
      this.arrangePictures();
    }
    lane.seenSeconds = this.seconds;
    if (place >= 0) this.round[place] = lane;
    return lane;
  }
}

function joined(parts: Float32Array[]): Float32Array {
  const values = new Float32Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((offset, part) => (values.set(part, offset), offset + part.length), 0);
  return values;
}
