import { OutputFile } from '../files/output-file.js';
import type { WifiFacts } from '../ofdm/frame-report.js';

const LINKTYPE_RADIOTAP = 127;
/** Radiotap's field numbers. */
const [TSFT, FLAGS, RATE, CHANNEL, MCS, AMPDU_STATUS] = [0, 1, 2, 3, 19, 20];
const FLAG_FCS_AT_END = 0x10;
/** Bandwidth, index, guard, format, FEC type and STBC are all given. */
const MCS_KNOWN = 0x3f;

function littleEndian(...fields: [bytes: number, value: number][]): Buffer {
  return Buffer.concat(
    fields.map(([bytes, value]) => {
      const field = Buffer.alloc(bytes);
      field.writeUIntLE(value % 2 ** (8 * Math.min(6, bytes)), 0, Math.min(6, bytes));
      return field;
    }),
  );
}

/** A classic pcap file of 802.11 frames, each with a radiotap header and its FCS. */
export class PcapWriter {
  private readonly output: OutputFile;
  private wholeBytes = 0;
  private aggregates = 0;

  /** `startSeconds` is the time of the first sample, since 1970. */
  constructor(
    path: string,
    private readonly startSeconds: number,
    private readonly frequencyHz?: number,
  ) {
    this.output = new OutputFile(path);
    this.append(littleEndian([4, 0xa1b2c3d4], [2, 2], [2, 4], [8, 0], [4, 65535], [4, LINKTYPE_RADIOTAP]));
  }

  /** Writes the MAC frames of one PPDU whose FCS holds. */
  add(facts: WifiFacts, seconds: number): void {
    const microseconds = Math.round(1e6 * (this.startSeconds + seconds));
    if (facts.aggregated) this.aggregates++;
    for (const mpdu of facts.mpdus) {
      const radiotap = this.radiotap(facts, Math.round(1e6 * seconds));
      const length = radiotap.length + mpdu.length;
      const record = littleEndian(
        [4, Math.floor(microseconds / 1e6)],
        [4, microseconds % 1e6],
        [4, length],
        [4, length],
      );
      this.append(Buffer.concat([record, radiotap, mpdu]));
    }
  }

  /** From now on the file is under its name, and grows frame by frame. */
  checkpoint(): void {
    this.output.publish();
  }

  /** After a failed write the file ends with its last whole frame. */
  close(): void {
    if (this.output.failed && this.output.seekable) this.output.resize(this.wholeBytes);
    this.output.commit();
  }

  discard(): void {
    this.output.discard();
  }

  private append(bytes: Uint8Array): void {
    this.output.write(bytes);
    this.wholeBytes = this.output.length;
  }

  /** Fields come in the order of their numbers, each aligned to its own size. */
  private radiotap({ rateMbps, mcs, shortGuard, stbc, aggregated }: WifiFacts, microseconds: number): Buffer {
    const megahertz = Math.round((this.frequencyHz ?? 0) / 1e6);
    const bandFlags = 0x40 | (megahertz > 4000 ? 0x100 : 0x80);
    const fields: [number: number, alignment: number, Buffer | false][] = [
      [TSFT, 8, littleEndian([8, microseconds])],
      [FLAGS, 1, Buffer.of(FLAG_FCS_AT_END)],
      [RATE, 1, mcs === undefined && Buffer.of(2 * rateMbps)],
      [CHANNEL, 2, megahertz > 0 && littleEndian([2, megahertz], [2, bandFlags])],
      [
        MCS,
        1,
        mcs !== undefined && Buffer.of(MCS_KNOWN, (Number(shortGuard) << 2) | (Number(stbc) << 5), mcs),
      ],
      [AMPDU_STATUS, 4, aggregated && littleEndian([4, this.aggregates], [4, 0])],
    ];
    let [body, present]: [Buffer, number] = [Buffer.alloc(0), 0];
    for (const [number, alignment, bytes] of fields) {
      if (!bytes) continue;
      body = Buffer.concat([body, Buffer.alloc(-body.length & (alignment - 1)), bytes]);
      present |= 1 << number;
    }
    return Buffer.concat([littleEndian([2, 0], [2, 8 + body.length], [4, present]), body]);
  }
}
