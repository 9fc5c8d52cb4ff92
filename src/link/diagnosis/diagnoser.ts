import { asError } from '../../base/failures.js';
import type { Placement } from '../../conditioning/placement.js';
import type { RadioInfo } from '../../radio/radio.js';
import { startThread, type Thread } from '../../radio/thread.js';
import type { RecordingInfo } from '../../recording/recording-info.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import type { LinkPlan } from '../plan.js';
import type { DiagnosisSettings } from './diagnosis-worker.js';
import { type Evidence, type EvidenceSettings, provesSettings } from './evidence.js';
import { type Diagnosis, explain } from './explanation.js';
import { rawReadingOf, type Reading, readingOf } from './readings.js';
import type { Answer, Question } from './search.js';

/** What a plan knows that a diagnosis needs. */
export interface DiagnosisPlan {
  source: EvidenceSettings['source'];
  isRateGiven: boolean;
  recording?: RecordingInfo;
  /** The recording, as it would be read with these options. */
  describeAs(reading: Reading): RecordingInfo;
}

/** On the session's thread: has the evidence searched on a thread of its own, and tells the outcome. */
export class Diagnoser {
  readonly evidenceSettings: EvidenceSettings;
  private thread?: Thread<'stop'>;
  private searching?: Promise<void>;
  private latest?: Diagnosis;
  private last?: Evidence;
  private isCancelled = false;

  constructor(
    private readonly plan: LinkPlan,
    private readonly planned: DiagnosisPlan,
    private readonly radio: RadioInfo,
    private readonly placement: Placement,
    private readonly notify: (line: string) => void,
  ) {
    const { source, recording } = planned;
    this.evidenceSettings = { source, reading: recording && readingOf(recording, radio.rxAntennas) };
  }

  /** Evidence from a stream that goes on is searched at once; the last waits for `conclude`. */
  consider(evidence: Evidence, isLast: boolean): void {
    if (isLast) this.last = evidence;
    if (isLast || this.searching || this.isSolved) return;
    this.searching = this.search(evidence, true).then((diagnosis) => {
      this.searching = undefined;
      if (!diagnosis || this.isCancelled) return;
      const isNews = diagnosis.cause !== this.latest?.cause;
      this.latest = diagnosis;
      const state = evidence.doubtfulSnrDb === undefined ? 'no frame has been decoded so far: ' : '';
      if (isNews) this.notify(state + diagnosis.message);
    });
  }

  observe(report: FrameReport): void {
    if (provesSettings(report, this.evidenceSettings.reading)) this.cancel();
  }

  cancel(): void {
    if (!this.isCancelled) this.thread?.send('stop');
    this.isCancelled = true;
  }

  /** Once the stream has ended. Never rejects. */
  async conclude(): Promise<Diagnosis | undefined> {
    await this.searching;
    if (this.isCancelled || !this.last) return undefined;
    if (this.isSolved) return this.latest;
    return (await this.search(this.last, false)) ?? this.latest;
  }

  private get isSolved(): boolean {
    return Boolean(this.latest?.framesDecoded);
  }

  private async search(evidence: Evidence, yields: boolean): Promise<Diagnosis | undefined> {
    const { plan, planned, radio } = this;
    const { recording, isRateGiven } = planned;
    const { reading } = this.evidenceSettings;
    const question: Question = {
      ...evidence,
      waveform: plan.waveform.options,
      placement: this.placement,
      reading,
      isRateKnown: isRateGiven || !recording || recording.sampleRateHz !== undefined,
      areChannelsKnown: !reading || reading.channels > 1 || !this.canRead({ ...reading, channels: 2 }),
      codes: plan.receive?.codes ?? [],
    };
    try {
      let answer: Answer = {};
      const settings: DiagnosisSettings = { question, yields };
      this.thread = startThread(
        'link/diagnosis/diagnosis-worker.js',
        settings,
        (found: Answer) => (answer = found),
      );
      await this.thread.done;
      return explain(question, answer, {
        isLinkRateOpen: (plan.tuning.linkRateHz ?? radio.askedRateHz) === undefined,
        isRateOpen: !recording && !isRateGiven,
        canRead: (other) => this.canRead(other),
        headerBytes: recording?.streams.length === 1 ? recording.streams[0].segments[0].firstByte : undefined,
      });
    } catch (error) {
      this.notify(`cannot find out why nothing decodes: ${asError(error).message}`);
      return undefined;
    }
  }

  private canRead(wanted: Reading): boolean {
    try {
      const reading = rawReadingOf(this.planned.describeAs(wanted));
      return reading?.format === wanted.format && reading.channels === wanted.channels;
    } catch {
      return false; // Those options are refused.
    }
  }
}
