import type { FrameReport } from '../../waveforms/frame-report.js';
import type { Waveform } from '../../waveforms/waveform.js';
import { HT_BAND, LEGACY_BAND } from '../../waveforms/wifi/tones.js';

/** Where a waveform's channel estimates lie. Subcarriers rise, with 0 at the centre frequency. */
export interface ChannelGrid {
  /** All that any frame may use. */
  subcarriers: Int32Array;
  /** Those of one report's `channel`. */
  subcarriersOf(report: FrameReport): Int32Array;
}

/** By waveform, where the estimates do not simply cover the numerology. */
const GRIDS: Record<string, ChannelGrid | undefined> = {
  wifi: {
    subcarriers: HT_BAND.data,
    subcarriersOf: ({ wifi }) => (wifi?.mcs === undefined ? LEGACY_BAND : HT_BAND).data,
  },
};

export function channelGridOf({ metadata, numerology: { subcarriers } }: Waveform): ChannelGrid {
  return GRIDS[metadata.waveform] ?? { subcarriers, subcarriersOf: () => subcarriers };
}
