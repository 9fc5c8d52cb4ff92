import { expect, it } from 'vitest';
import { link } from '../../src/index.js';
import { FrameStatistics } from '../../src/link/pipeline/accounting/statistics.js';
import { workspace } from './support.js';

it('a link counts the wrong bits of a file’s damaged frames', async () => {
  const { path, sent } = workspace(24 * 500);
  const bitsOf = (bytes) => [...bytes].map((byte) => byte.toString(2).padStart(8, '0')).join('');
  let leastErrors = 0;
  const onFrame = ({ index, report }) => {
    const truth = bitsOf(sent.subarray(500 * index, 500 * (index + 1)));
    leastErrors += [...bitsOf(report.payload.subarray(16))].filter((bit, i) => bit !== truth[i]).length;
  };
  const options = {
    payloadBytes: 500,
    code: 'siso',
    mod: '16qam',
    fec: '1/2',
    channel: { snrDb: 8.8 },
    seed: 1,
  };
  const result = await link({ inputPath: path('in'), onFrame, ...options });
  expect(Math.min(result.framesOk, result.framesLost.crc)).toBeGreaterThan(0);
  // The chunks' headers are 3 % of the bits, and their errors are not among the least.
  const share = leastErrors / (result.berAfterFec * 24 * 516 * 8);
  expect(share).toBeGreaterThan(0.8);
  expect(share).toBeLessThan(1.0001);
  expect(result.berBeforeFec).toBeNull();
});

const decoded = { evmPercent: 5, payloadBytes: 100 };
const intact = {
  report: { ...decoded, ok: true, channelBits: 1600, channelBitErrors: 16, payloadBitErrors: 0 },
};

it.each([
  ['damaged, of unknown content', { failure: 'crc', report: decoded }, [null, null, 0]],
  ['never decoded', { failure: 'missed' }, [0.01, 0.25, 1]],
  ['cut off by the end', { failure: 'truncated', report: {} }, [0.01, 0, 0]],
])('an intact frame and one that is %s, merged as on the page', (_, other, expected) => {
  const sum = new FrameStatistics();
  for (const outcome of [intact, other]) {
    const stretch = new FrameStatistics();
    stretch.add(outcome);
    sum.merge(stretch);
  }
  const { berBeforeFec, berAfterFec, framesUndecoded } = sum.totals();
  expect([berBeforeFec, berAfterFec, framesUndecoded]).toEqual(expected);
});
