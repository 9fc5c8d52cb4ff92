import { basename } from 'node:path';
import { type RecordingInfo, samplesOf } from '../../recording/recording-info.js';
import type { Radio, RadioCounters, RadioInfo } from '../radio.js';
import {
  createFeederState,
  createRing,
  feederCounters,
  type FeederState,
  stopFeeder,
} from '../ring-feeder.js';
import { SampleRing, type SampleRingHandle } from '../sample-ring.js';
import { startThread, type Thread } from '../thread.js';

/** Each block costs a read and a waking of the reader, so they are few and large. Of all antennas together. */
const FILE_BLOCK_SAMPLES = 393216;
const FILE_BLOCKS = 3;

export interface Playback {
  recording: RecordingInfo;
  sampleRateHz: number;
  /** How many of its channels to use, from the first. */
  rxAntennas: number;
  /** Paced on the sample clock and repeated until closed, for the live page. */
  live: boolean;
}

export interface PlaybackWorkerSettings extends Playback {
  ring: SampleRingHandle;
  state: FeederState;
}

/** A recording in place of a receiving radio. It never loses samples. */
export class RecordingSource implements Radio {
  readonly info: RadioInfo;
  readonly receiveRing: SampleRing;
  private readonly state = createFeederState();
  private worker?: Thread<never>;

  constructor(private readonly playback: Playback) {
    const { recording, sampleRateHz, rxAntennas, live } = playback;
    const label = basename(recording.files[0]);
    this.info = {
      kind: 'recording',
      label,
      sampleRateHz,
      frequencyHz: recording.frequencyHz,
      txAntennas: 0,
      rxAntennas,
      realTime: false,
      onAir: false,
    };
    // A pipe gives little at a time, and needs many blocks to ride out a pause of the receiver.
    const isPiped = recording.streams.some((stream) => samplesOf(stream) === Infinity);
    this.receiveRing =
      live || isPiped
        ? createRing(rxAntennas, sampleRateHz, live, 0.05)
        : SampleRing.create(rxAntennas, Math.floor(FILE_BLOCK_SAMPLES / rxAntennas), FILE_BLOCKS);
    // Opening the stream makes a pipe non-blocking, so that the worker can be stopped while it is silent.
    if (recording.files.includes('-')) process.stdin.pause();
  }

  async run(): Promise<void> {
    const settings: PlaybackWorkerSettings = {
      ...this.playback,
      ring: this.receiveRing.handle,
      state: this.state,
    };
    this.worker = startThread('radio/recording/playback-worker.js', settings);
    await this.worker.done.finally(() => this.receiveRing.end());
  }

  counters(): RadioCounters {
    return feederCounters(this.state);
  }

  async close(): Promise<void> {
    stopFeeder(this.state);
    await this.worker?.done.catch(() => undefined);
    this.receiveRing.end();
  }
}
