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
    for (let block; !feeder.stopped && (block = reader.read());) {
      if (sampleCount(block.samples) === 0) sleepMs(0.2);
      if (live) pacer.wait(sampleCount(block.samples));
      feeder.skip(block.lostBefore);
      feeder.write(block.samples);
    }
    reader.close();
  } while (repeats && !feeder.stopped);
});
