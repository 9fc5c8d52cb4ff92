import { type FrameReport, SEQUENCE_MODULUS } from '../../../waveforms/frame-report.js';

/** What a gap in the sequence numbers stands for. */
export interface GapVerdict {
  /** The frames just before the one that ends the gap. */
  lost: number;
  restarted?: true;
  unaccounted?: number;
}

/** Preamble, training, header and one symbol of data: no waveform has a shorter frame. */
const LEAST_FRAME_SYMBOLS = 6;
const LEAST_SYMBOL_SAMPLES = 80;
/** A transmitter seldom stops this close to the wrap, so such a gap is no sign of a restart. */
const SHORT_GAP_FRAMES = 256;
/** An outage seldom ends on a number this low by chance, and a restart nearly always does. */
const FRESH_SEQUENCES = 8;
const PACE_TOLERANCE = 0.1;

/** Tells lost frames from a transmitter that restarted, by the samples that lie between the frames heard. */
export class GapJudge {
  private readonly leastFrameSamples: number;
  private lastEndSample = 0;
  private samplesAreUncounted = false;
  private framesHeard = 0;
  private samplesHeard = 0;

  /** With a schedule, every number up to the one heard is known to have been sent. */
  constructor(
    private readonly isScheduled: boolean,
    symbolSamples: number = LEAST_SYMBOL_SAMPLES,
  ) {
    this.leastFrameSamples = LEAST_FRAME_SYMBOLS * symbolSamples;
  }

  noteUncountedSamples(): void {
    this.samplesAreUncounted = true;
  }

  /** For every numbered frame in turn. It is `ahead` of the number expected, modulo 65536. */
  judge({ startSample, sampleCount, failure }: FrameReport, sequence: number, ahead: number): GapVerdict {
    const betweenSamples = this.samplesAreUncounted
      ? Infinity
      : Math.max(0, startSample - this.lastEndSample);
    this.samplesAreUncounted = false;
    // A damaged frame may have lost samples, and then ends sooner than its header says.
    this.lastEndSample =
      startSample + (failure ? Math.min(this.leastFrameSamples, sampleCount) : sampleCount);
    this.framesHeard++;
    this.samplesHeard += sampleCount;

    const usualFrames = betweenSamples / (this.samplesHeard / this.framesHeard);
    const fits = ahead <= Math.round(betweenSamples / this.leastFrameSamples);
    const passesZero = ahead > sequence;
    if (!passesZero) {
      if (fits || this.isScheduled) return { lost: ahead };
      const lost = Math.min(ahead, Math.floor(usualFrames));
      return { lost, unaccounted: ahead - lost };
    }
    const isShort = ahead <= SHORT_GAP_FRAMES;
    if (isShort ? fits || this.isScheduled : fits && cameRound(sequence, ahead, usualFrames))
      return { lost: ahead };
    return { lost: Math.min(sequence, Math.round(usualFrames)), restarted: true };
  }
}

/** Whether a long gap through zero is an outage. `usualFrames` is its length in frames like those heard. */
function cameRound(sequence: number, ahead: number, usualFrames: number): boolean {
  if (sequence < FRESH_SEQUENCES) return Math.abs(usualFrames / ahead - 1) < PACE_TOLERANCE;
  return usualFrames === Infinity ? ahead < SEQUENCE_MODULUS / 2 : usualFrames >= ahead / 2;
}
