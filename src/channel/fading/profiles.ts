import { chooseName } from '../../base/names.js';

export interface DelayProfile {
  delaysNs: number[];
  powersDb: number[];
}

/** EPA, EVA and ETU from 3GPP TS 36.104; the TDL models from TS 38.101-4. `awgn` does not fade. */
export const DELAY_PROFILES = {
  awgn: { delaysNs: [0], powersDb: [0] },
  flat: { delaysNs: [0], powersDb: [0] },
  epa: { delaysNs: [0, 30, 70, 90, 110, 190, 410], powersDb: [0, -1, -2, -3, -8, -17.2, -20.8] },
  eva: {
    delaysNs: [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
    powersDb: [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
  },
  etu: {
    delaysNs: [0, 50, 120, 200, 230, 500, 1600, 2300, 5000],
    powersDb: [-1, -1, -1, 0, 0, 0, -3, -5, -7],
  },
  'tdl-a30': {
    delaysNs: [0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290],
    powersDb: [-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2],
  },
  'tdl-b100': {
    delaysNs: [0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480],
    powersDb: [0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1],
  },
  'tdl-c300': {
    delaysNs: [0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595],
    powersDb: [-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16],
  },
} satisfies Record<string, DelayProfile>;

export type ChannelProfile = keyof typeof DELAY_PROFILES;
export const CHANNEL_PROFILES = Object.keys(DELAY_PROFILES) as ChannelProfile[];

export function parseChannelProfile(text: string): ChannelProfile {
  return chooseName('channel', text, CHANNEL_PROFILES, { rayleigh: 'flat' });
}
