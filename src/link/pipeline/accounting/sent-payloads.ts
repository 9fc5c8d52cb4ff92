import { countBitErrors } from '../../../waveforms/test-data.js';
import type { FrameOutcome } from './ledger.js';

/** Far more than is ever on its way. It is reached only while the receiver hears nothing. */
const MOST_BYTES = 64e6;
/** What a payload costs beyond its bytes. It also keeps fewer of them than there are sequence numbers. */
const OVERHEAD_BYTES = 2048;

/** The payloads that are on their way, to count the bit errors of frames whose content the receiver cannot know. */
export class SentPayloads {
  private readonly payloads = new Map<number, Uint8Array>();
  private oldestIndex = 0;
  private heldBytes = 0;

  /** In the order of sending, from frame 0. */
  add(payload: Uint8Array): void {
    this.payloads.set(this.oldestIndex + this.payloads.size, payload);
    this.heldBytes += payload.length + OVERHEAD_BYTES;
    while (this.heldBytes > MOST_BYTES) this.forgetOldest();
  }

  /** Completes the outcome's report. */
  countErrors({ index, report }: FrameOutcome): void {
    if (index === undefined) return;
    const sent = this.payloads.get(index);
    if (sent && report?.payload?.length === sent.length)
      report.payloadBitErrors = countBitErrors(sent, report.payload);
    while (this.oldestIndex <= index && this.payloads.size > 0) this.forgetOldest();
  }

  private forgetOldest(): void {
    this.heldBytes -= (this.payloads.get(this.oldestIndex)?.length ?? 0) + OVERHEAD_BYTES;
    this.payloads.delete(this.oldestIndex++);
  }
}
