import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compare } from '../../src/lab/compare/job.js';
import { transmit } from '../../src/link/jobs/jobs.js';
import { scratchFolder } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';

const FORMAT = { code: ['siso', 'alamouti'], fec: 'none', payloadBytes: 30 };
const receive = (inputPath, options) => compare({ ...FORMAT, role: 'rx', inputPath, threads: 1, ...options });

describe('a lone receiver of compare', () => {
  it('takes the sender’s labels, and fails on other numbers of frames', SLOW, async () => {
    const recordPath = join(scratchFolder(), 'air.sigmf-meta');
    const sent = { ...FORMAT, frames: 10, snrsDb: [20, 30], channel: { profile: 'awgn' } };
    expect((await compare({ ...sent, role: 'tx', recordPath })).complete).toBe(true);
    const relabelled = await receive(recordPath, { frames: 10, snrsDb: [5, 6] });
    expect(relabelled.error).toBeUndefined();
    expect(relabelled.points.map(({ snrDb, meanSnrDb }) => [snrDb, meanSnrDb])).toEqual(
      sent.snrsDb.map((snrDb) => [snrDb, expect.closeTo(snrDb, 0)]),
    );
    const logged = { frames: 10, snrsDb: [5, 6], logPath: `${recordPath}.jsonl` };
    expect((await receive(recordPath, logged)).error).toContain('--snr 20,30');
    for (const other of [{ frames: 5 }, { frames: 15 }, { frames: 20, snrsDb: 20 }]) {
      const { error, points } = await receive(recordPath, { snrsDb: [20, 30], ...other });
      expect([error, points[0].snrDb]).toEqual([expect.stringContaining('same --frames'), undefined]);
    }
  });

  it('takes frames that no schedule follows, unless they are too few', async () => {
    const outputPath = join(scratchFolder(), 'air.sigmf-meta');
    await transmit({ ...FORMAT, frames: 20, outputPath });
    const { error, notes } = await receive(outputPath, { frames: 10, snrsDb: 20 });
    expect([error, notes.at(-1)]).toEqual([undefined, expect.stringContaining('unchecked')]);
    expect((await receive(outputPath, { frames: 11, snrsDb: 20 })).error).toContain('after 20 of 22 frames');
  });
});
