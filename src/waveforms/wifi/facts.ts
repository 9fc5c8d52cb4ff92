/** What only an 802.11 frame has. */
export interface WifiFacts {
  rateMbps: number;
  /** Absent for 802.11a/g. */
  mcs?: number;
  shortGuard: boolean;
  stbc: boolean;
  aggregated: boolean;
  psduBytes: number;
  /** The whole PSDU, and the MAC frames in it whose FCS holds, FCS included. */
  psdu?: Uint8Array;
  mpdus: Uint8Array[];
}
