import { basename } from 'node:path';
import type { RecordingFormat } from './format.js';
import { describeRaw } from './raw.js';

/** gqrx_<date>_<time>_<frequency>_<rate>_fc.raw, which holds floats. People change its ends. */
const NAME = /_\d{8}_\d{6}_(\d{1,12})_([1-9]\d{0,9})_fc(?![a-z\d])/i;

export const gqrx: RecordingFormat = {
  claims: (path) => NAME.test(basename(path)),
  describe(file, hints) {
    const [, frequency, rate] = NAME.exec(basename(file.path)) ?? [];
    return {
      ...describeRaw(file, hints),
      sampleRateHz: Number(rate),
      frequencyHz: Number(frequency) || undefined,
    };
  },
};
