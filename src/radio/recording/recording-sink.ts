import { basename } from 'node:path';
import type { Annotation, RecordingOptions } from '../../recording/writer.js';
import { type Radio, type RadioCounters, type RadioInfo, zeroCounters } from '../radio.js';
import { createRing } from '../ring-feeder.js';
import type { SampleRing, SampleRingHandle } from '../sample-ring.js';
import { startThread, type Thread } from '../thread.js';

export interface RecorderWorkerSettings {
  path: string;
  options: RecordingOptions;
  ring: SampleRingHandle;
}

export type RecorderCommand = Annotation[] | 'close';

/** A recording in place of a transmitting radio. It is finished by `close`, since annotations trail the samples. */
export class RecordingSink implements Radio {
  readonly info: RadioInfo;
  readonly transmitRing: SampleRing;
  private worker?: Thread<RecorderCommand>;

  constructor(
    private readonly path: string,
    private readonly options: RecordingOptions,
  ) {
    const { antennas, sampleRateHz, frequencyHz } = options;
    this.info = {
      kind: 'recording',
      label: basename(path),
      sampleRateHz,
      frequencyHz,
      txAntennas: antennas,
      rxAntennas: 0,
      realTime: false,
      onAir: false,
    };
    this.transmitRing = createRing(antennas, sampleRateHz, false, 0);
  }

  async run(): Promise<void> {
    const settings: RecorderWorkerSettings = {
      path: this.path,
      options: this.options,
      ring: this.transmitRing.handle,
    };
    await new Promise<void>((drained, failed) => {
      this.worker = startThread('radio/recording/recorder-worker.js', settings, drained);
      this.worker.done.then(drained, failed);
    }).finally(() => this.transmitRing.abandon());
  }

  annotate(annotations: Annotation[]): void {
    this.worker?.send(annotations);
  }

  counters(): RadioCounters {
    return zeroCounters();
  }

  async close(): Promise<void> {
    this.transmitRing.abandon();
    this.worker?.send('close');
    await this.worker?.done;
  }
}
