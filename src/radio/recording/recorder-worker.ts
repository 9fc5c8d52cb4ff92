import { FirstFailure } from '../../base/failures.js';
import { RecordingWriter } from '../../recording/writer.js';
import { SampleRing } from '../sample-ring.js';
import { runThread, sleepMs } from '../thread.js';
import type { RecorderCommand, RecorderWorkerSettings } from './recording-sink.js';

await runThread<RecorderWorkerSettings, RecorderCommand, void>(({ path, options, ring: handle }, owner) => {
  const ring = new SampleRing(handle);
  const writer = new RecordingWriter(path, options);
  let closing = false;
  const obey = (): void => {
    for (let command; (command = owner.nextCommand());) {
      if (command === 'close') closing = true;
      else writer.annotate(command);
    }
  };
  const failure = new FirstFailure();
  failure.attempt(() => {
    while (!ring.drained && !ring.abandoned) {
      obey();
      const block = ring.peek(50);
      if (!block) continue;
      writer.write(block.samples);
      ring.release();
    }
    owner.post();
    for (obey(); !closing; obey()) sleepMs(1);
  });
  // A run that failed before its first sample must not replace an older recording.
  failure.attempt(() => (writer.samplesWritten > 0 || ring.drained ? writer.close() : writer.discard()));
  // Frames count as sent once they are in the ring, which is well ahead of the disk.
  if (failure.error && writer.samplesWritten > 0)
    failure.error.message += `; the recording holds only the first ${writer.samplesWritten} samples`;
  failure.rethrow();
});
