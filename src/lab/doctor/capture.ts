import { Downconverter } from '../../conditioning/converters.js';
import { allocateSamples, sampleCount, type Samples } from '../../dsp/samples.js';
import { type Exchange, exchangeSamples, repeating, usualPlacement } from '../../radio/hardware/exchange.js';
import type { Radio } from '../../radio/radio.js';
import type { RingBlock } from '../../radio/sample-ring.js';
import { isUnbroken, PERIOD, PERIODS, soundingSignal } from './sounding.js';

/** Received before the capture begins: the transmitter's start and lead, and the radio's settling. */
const SETTLE_S = 0.4;
/** A driver tells of a mishap only after it, so both streams must go on this long without one. */
const CONFIRM_S = 0.1;
const PATIENCE_MS = 10_000;
const WANTED_SAMPLES = PERIODS * PERIOD;

/** Begins afresh after every mishap of the streams, since a broken signal would pass for a fault of the radio. */
class Capture {
  readonly samples: Samples;
  isDone = false;
  /** In the radio's samples, as are `received`, `start` and `confirmedAt`. */
  sent = 0;
  private received = 0;
  private start: number;
  private confirmedAt?: { sent: number; received: number };
  private filled = 0;
  private mishaps = 0;
  private readonly converter: Downconverter;

  constructor(private readonly radio: Radio) {
    const { rxAntennas, sampleRateHz } = radio.info;
    this.samples = allocateSamples(rxAntennas, WANTED_SAMPLES);
    this.converter = new Downconverter(usualPlacement(radio.info), rxAntennas);
    this.start = SETTLE_S * sampleRateHz;
  }

  add({ samples, lostBefore }: RingBlock): void {
    this.watchTransmitter();
    if (lostBefore > 0 && !this.confirmedAt) this.beginAt(this.start);
    if (this.received >= this.start && !this.confirmedAt) this.keep(this.converter.process(samples));
    this.received += sampleCount(samples);
    const { confirmedAt } = this;
    this.isDone = !!confirmedAt && this.sent >= confirmedAt.sent && this.received >= confirmedAt.received;
  }

  private watchTransmitter(): void {
    const { underflows, lateBursts, restarts } = this.radio.counters();
    if (underflows + lateBursts + restarts === this.mishaps) return;
    this.mishaps = underflows + lateBursts + restarts;
    // The counters are ahead of the samples that still wait in the ring.
    const { receiveRing: ring, info } = this.radio;
    const waiting = ring ? ring.filledBlocks * ring.handle.blockSamples : 0;
    this.beginAt(this.received + waiting + SETTLE_S * info.sampleRateHz);
  }

  private beginAt(start: number): void {
    this.start = start;
    this.filled = 0;
    this.confirmedAt = undefined;
  }

  private keep(samples: Samples): void {
    const count = Math.min(sampleCount(samples), WANTED_SAMPLES - this.filled);
    this.samples.forEach((antenna, rx) => antenna.set(samples[rx].subarray(0, 2 * count), 2 * this.filled));
    this.filled += count;
    if (this.filled < WANTED_SAMPLES) return;
    const { txAntennas, sampleRateHz } = this.radio.info;
    // Some drivers report no mishap at all.
    if (txAntennas > 0 && !isUnbroken(this.samples)) return this.beginAt(this.start);
    const more = txAntennas > 0 ? CONFIRM_S * sampleRateHz : 0;
    this.confirmedAt = { sent: this.sent + more, received: this.received + more };
  }
}

/**
 * Sends the sounding signal, if the radio transmits, and captures PERIODS unbroken periods at the rate of
 * `usualPlacement`. Undefined when there is no such stretch. The radio is closed afterwards.
 */
export async function captureSounding(radio: Radio, signal?: AbortSignal): Promise<Samples | undefined> {
  const { txAntennas } = radio.info;
  const placement = usualPlacement(radio.info);
  const close = (): void => void radio.close().catch(() => undefined);
  const timer = setTimeout(close, PATIENCE_MS + (2000 * WANTED_SAMPLES) / placement.linkRateHz);
  signal?.addEventListener('abort', close);
  if (signal?.aborted) close();
  try {
    const capture = new Capture(radio);
    const fill: Exchange['fill'] =
      txAntennas > 0 ? repeating(soundingSignal(txAntennas), placement) : undefined;
    await exchangeSamples(radio, {
      fill: (block) => {
        capture.sent += sampleCount(block);
        return fill?.(block) ?? true;
      },
      consume: (block) => {
        if (capture.isDone) return;
        capture.add(block);
        if (capture.isDone) close();
      },
    });
    return capture.isDone ? capture.samples : undefined;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', close);
    await radio.close();
  }
}
