import { asError } from '../../../base/failures.js';
import type { ObservedCodewords } from '../../../ofdm/soft-demapper.js';
import { runThread } from '../../../radio/thread.js';
import { waveformOf } from '../../../waveforms/catalogue.js';
import type { DecodeAnswer, DecodeSettings } from './decode-pool.js';

await runThread<DecodeSettings>(({ waveform, port, answers, ...settings }) => {
  const decoder = waveformOf(waveform).createDecoder?.(settings);
  if (!decoder) throw new Error('this waveform offloads nothing');
  const answer = (message: DecodeAnswer): void => {
    port.postMessage(message);
    Atomics.add(answers, 0, 1);
    Atomics.notify(answers, 0);
  };
  return new Promise<void>((resolve, reject) => {
    port.on('close', resolve).on('message', (job: ObservedCodewords | 'stop') => {
      if (job === 'stop') return resolve();
      try {
        answer(decoder.decode(job));
      } catch (error) {
        // A later answer would be taken for this job's.
        port.removeAllListeners('message');
        reject(asError(error));
      }
    });
    answer('ready');
  }).finally(() => port.close());
});
