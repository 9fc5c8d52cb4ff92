import { FrameLayout } from '../frame/frame-layout.js';
import { PayloadDecoder, type PayloadJob } from '../frame/payload-decoder.js';
import { runThread } from '../radio/thread.js';
import type { DecodeAnswer, DecodeSettings } from './decode-pool.js';

await runThread<DecodeSettings>(({ numerology, port, answers, ...settings }) => {
  const decoder = new PayloadDecoder(FrameLayout.of(numerology), settings);
  const answer = (message: DecodeAnswer): void => {
    port.postMessage(message);
    Atomics.add(answers, 0, 1);
    Atomics.notify(answers, 0);
  };
  port.on('message', (job: PayloadJob) => {
    try {
      answer(decoder.decode(job));
    } catch (error) {
      answer(error as Error);
    }
  });
  answer('ready');
});
