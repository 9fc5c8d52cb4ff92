import { sampleCount } from '../../dsp/samples.js';
import { RecordingReader } from '../../recording/reader.js';
import { samplesOf } from '../../recording/recording-info.js';
import { Pacer } from '../pacer.js';
import { RingFeeder } from '../ring-feeder.js';
import { SampleRing } from '../sample-ring.js';
import { runThread, sleepMs } from '../thread.js';
import type { PlaybackWorkerSettings } from './recording-source.js';

await runThread<PlaybackWorkerSettings>(({ recording, sampleRateHz, live, ring, state }) => {
  const feeder = new RingFeeder(new SampleRing(ring), false, state);
  const pacer = new Pacer(sampleRateHz);
  const repeats =
    live && recording.streams.every((stream) => samplesOf(stream) > 0 && samplesOf(stream) < Infinity);
  do {
    const reader = new RecordingReader(recording, ring.blockSamples);
    for (let room, block; (room = feeder.nextBlock()) && (block = reader.read(room));) {
      const count = sampleCount(block.samples);
      if (live) pacer.wait(count);
      feeder.skip(block.lostBefore);
      if (count > 0) feeder.commit(count);
      else sleepMs(0.2);
    }
    reader.close();
  } while (repeats && !feeder.stopped);
});
