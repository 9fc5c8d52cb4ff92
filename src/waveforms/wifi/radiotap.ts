import { littleEndian } from '../../base/bytes.js';
import type { PacketCapture } from '../waveform.js';
import type { WifiFacts } from './facts.js';

const LINKTYPE_RADIOTAP = 127;
/** Radiotap's field numbers. */
const [TSFT, FLAGS, RATE, CHANNEL, MCS, AMPDU_STATUS] = [0, 1, 2, 3, 19, 20];
const FLAG_FCS_AT_END = 0x10;
/** Bandwidth, index, guard, format, FEC type and STBC are all given. */
const MCS_KNOWN = 0x3f;

interface Reception {
  microseconds: number;
  megahertz: number;
  /** Counts the aggregates, so that the frames of one can be told from the next. */
  aggregate: number;
}

/** Fields come in the order of their numbers, each aligned to its own size. */
function radiotapHeader(facts: WifiFacts, { microseconds, megahertz, aggregate }: Reception): Buffer {
  const { rateMbps, mcs, shortGuard, stbc, aggregated } = facts;
  const bandFlags = 0x40 | (megahertz > 4000 ? 0x100 : 0x80);
  const mcsFlags = (Number(shortGuard) << 2) | (Number(stbc) << 5);
  const fields: [number: number, alignment: number, Buffer | false][] = [
    [TSFT, 8, littleEndian([8, microseconds])],
    [FLAGS, 1, Buffer.of(FLAG_FCS_AT_END)],
    [RATE, 1, mcs === undefined && Buffer.of(2 * rateMbps)],
    [CHANNEL, 2, megahertz > 0 && littleEndian([2, megahertz], [2, bandFlags])],
    [MCS, 1, mcs !== undefined && Buffer.of(MCS_KNOWN, mcsFlags, mcs)],
    [AMPDU_STATUS, 4, aggregated && littleEndian([4, aggregate], [4, 0])],
  ];
  let [body, present]: [Buffer, number] = [Buffer.alloc(0), 0];
  for (const [number, alignment, bytes] of fields) {
    if (!bytes) continue;
    body = Buffer.concat([body, Buffer.alloc(-body.length & (alignment - 1)), bytes]);
    present |= 1 << number;
  }
  return Buffer.concat([littleEndian([2, 0], [2, 8 + body.length], [4, present]), body]);
}

/** The MAC frames whose FCS holds, each behind a radiotap header. */
export const RADIOTAP_CAPTURE: PacketCapture = {
  linkType: LINKTYPE_RADIOTAP,
  packetMaker(frequencyHz = 0) {
    const megahertz = Math.round(frequencyHz / 1e6);
    let aggregate = 0;
    return ({ wifi }, seconds) => {
      if (!wifi) return [];
      if (wifi.aggregated) aggregate++;
      const header = radiotapHeader(wifi, { microseconds: Math.round(1e6 * seconds), megahertz, aggregate });
      return wifi.mpdus.map((mpdu) => Buffer.concat([header, mpdu]));
    };
  },
};
