import { littleEndian } from '../../base/bytes.js';
import { OutputFile } from '../../files/output-file.js';
import type { RadioInfo } from '../../radio/radio.js';
import type { PacketCapture } from '../../waveforms/waveform.js';
import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { SessionResult } from '../pipeline/session.js';
import type { Delivery, PayloadSink } from './sink.js';

const [MAGIC, MAJOR_VERSION, MINOR_VERSION, MOST_PACKET_BYTES] = [0xa1b2c3d4, 2, 4, 65535];

/** A classic pcap file. Packets heard on the air carry the time of day; others count from their first sample. */
export class PcapWriter implements PayloadSink {
  readonly complete = false;
  readonly keepsFraming = true;
  private readonly output: OutputFile;
  private readonly packetsOf: ReturnType<PacketCapture['packetMaker']>;
  private readonly startSeconds: number;
  private wholeBytes = 0;

  constructor(
    path: string,
    capture: PacketCapture,
    private readonly source: RadioInfo,
  ) {
    this.output = new OutputFile(path);
    this.packetsOf = capture.packetMaker(source.frequencyHz);
    this.startSeconds = source.onAir ? Date.now() / 1000 : 0;
    this.append(
      littleEndian(
        [4, MAGIC],
        [2, MAJOR_VERSION],
        [2, MINOR_VERSION],
        [8, 0],
        [4, MOST_PACKET_BYTES],
        [4, capture.linkType],
      ),
    );
  }

  add({ report }: FrameOutcome): void {
    if (!report) return;
    const seconds = report.startSample / this.source.sampleRateHz;
    const microseconds = Math.round(1e6 * (this.startSeconds + seconds));
    const time = littleEndian([4, Math.floor(microseconds / 1e6)], [4, microseconds % 1e6]);
    for (const packet of this.packetsOf(report, seconds))
      this.append(Buffer.concat([time, littleEndian([4, packet.length], [4, packet.length]), packet]));
  }

  checkpoint(): void {
    this.output.publish();
  }

  /** A run that failed before its first sample leaves an older file alone. After a failed write the last packet is whole. */
  finish(result?: SessionResult): Delivery {
    const { output } = this;
    if (result && (result.totals.samples > 0 || !result.error)) {
      if (output.failed && output.seekable) output.resize(this.wholeBytes);
      output.commit();
    }
    output.discard();
    return {};
  }

  private append(bytes: Uint8Array): void {
    this.output.write(bytes);
    this.wholeBytes = this.output.length;
  }
}
