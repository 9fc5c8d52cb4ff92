import type { ObservedCodewords } from '../../ofdm/soft-demapper.js';
import { runThread } from '../../radio/thread.js';
import { waveformOf } from '../../waveforms/catalogue.js';
import type { DecodeAnswer, DecodeSettings } from './decode-pool.js';

await runThread<DecodeSettings>(({ waveform, port, answers, ...settings }) => {
  const decoder = waveformOf(waveform).createDecoder?.(settings);
  if (!decoder) throw new Error('this waveform offloads nothing');
  const answer = (message: DecodeAnswer): void => {
    port.postMessage(message);
    Atomics.add(answers, 0, 1);
    Atomics.notify(answers, 0);
  };
  port.on('message', (job: ObservedCodewords) => {
    try {
      answer(decoder.decode(job));
    } catch (error) {
      answer(error as Error);
    }
  });
  answer('ready');
});
