import { LineLog } from '../../files/line-log.js';
import { SEQUENCE_MODULUS } from '../../waveforms/frame-report.js';
import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { SentFrame } from '../pipeline/messages.js';
import type { LinkPlan } from '../plan.js';

const FRAME_LOG_VERSION = 1;

/** Where a frame belongs in an experiment, which is known whether or not it arrives. Both counts start at 0. */
export interface SchedulePlace {
  point: number;
  pointSnrDb?: number;
  pointTxGainDb?: number;
  codeIndex: number;
  code: string;
}

const rounded = (value: number): number => Number(value.toPrecision(5));

/** Each path's mean power gain in dB, [receive antenna][transmit antenna]. */
function pathGainsDb(channel: Float32Array, txAntennas: number, rxAntennas: number): number[][] {
  const subcarriers = channel.length / (2 * txAntennas * rxAntennas);
  const gains = Array.from({ length: txAntennas * rxAntennas }, (_, path) => {
    let energy = 0;
    for (let i = 2 * path * subcarriers; i < 2 * (path + 1) * subcarriers; i++)
      energy += channel[i] * channel[i];
    return rounded(10 * Math.log10(energy / subcarriers));
  });
  return Array.from({ length: rxAntennas }, (_, rx) => gains.slice(rx * txAntennas, (rx + 1) * txAntennas));
}

/** A JSON line per frame. */
export class FrameLog extends LineLog {
  constructor(
    path: string,
    private readonly plan: LinkPlan,
    private readonly rxAntennas: number,
  ) {
    super(path);
  }

  addSent(frame: SentFrame): void {
    this.write({ version: FRAME_LOG_VERSION, ...frame });
  }

  add({ index, failure, report }: FrameOutcome, place?: SchedulePlace): void {
    const { channel, txAntennas = 1 } = report ?? {};
    const line: Record<string, unknown> = {
      version: FRAME_LOG_VERSION,
      index,
      sequence: index === undefined ? undefined : index % SEQUENCE_MODULUS,
      ok: failure === undefined,
      failure,
    };
    for (const [key, value] of Object.entries(report ?? {})) {
      if (key === 'arrivedMs' || value === undefined || ArrayBuffer.isView(value)) continue;
      // Left out like all else that a lost frame did not show, since readers expect a number or nothing.
      if (key === 'clockOffsetPpm' && Number.isNaN(value)) continue;
      line[key] =
        typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(7)) : value;
    }
    if (report) Object.assign(line, this.plan.waveform.logFields?.(report));
    Object.assign(line, place);
    if (channel) line.pathGainsDb = pathGainsDb(channel, txAntennas, this.rxAntennas);
    if (channel && this.plan.receive?.logsChannel) line.channel = Array.from(channel, rounded);
    this.write(line);
  }
}
