import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { SessionResult } from '../pipeline/session.js';
import type { ByteRange } from './file-chunks.js';
import type { ChecksumVerdict } from './transfer.js';

/** What a sink adds to a job's result. */
export interface Delivery {
  /** With a file: whether all of it was sent; or was received, and matches its checksum if the sender gave one. */
  complete?: boolean;
  checksum?: ChecksumVerdict;
  /** Null if it never arrived. */
  fileBytes?: number | null;
  /** Zeros stand in for these bytes of the received file. */
  missing?: ByteRange[];
  bytes?: number;
}

/** Where received payloads end. */
export interface PayloadSink {
  /** Nothing more is awaited. */
  readonly complete: boolean;
  /** It puts a file together, and says at the end whether that is whole. */
  readonly checksFile?: boolean;
  /** It keeps frames whole, so that their framing is part of its data. */
  readonly keepsFraming?: boolean;
  /** What it has kept is datagrams, so it cannot tell itself whether any are missing. */
  readonly holdsPackets?: boolean;
  add(outcome: FrameOutcome): void;
  /** Of one that keeps datagrams. */
  addPacket?(packet: Uint8Array): void;
  /** Makes what has arrived fit to outlive a kill. */
  checkpoint(): void;
  /** Keeps what arrived. Without a result the run never began. */
  finish(result?: SessionResult): Delivery;
}
