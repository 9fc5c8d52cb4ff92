import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { freePort } from '../../scripts/lib/ports.mjs';
import { DATAGRAM_BYTES, encodeVideo, picturesOf, spoiltPictures, streamVideo } from '../../scripts/lib/video.mjs';
import { link } from '../../src/index.js';
import { upTo } from '../support/air.js';
import { describeIf, SLOW } from '../support/requirements.js';

describeIf(spawnSync('ffmpeg', ['-version']).status === 0, 'apt install ffmpeg', 'video from ffmpeg', () => {
  it('arrives with every picture exact on a clean channel', SLOW, async () => {
    const pictures = picturesOf(encodeVideo(2));
    expect(new Set(pictures).size).toBe(50);
    const { stream, summary } = await streamVideo(2, await freePort(), ['--rate', '2M', '--mod', '16qam']);
    expect(summary).toMatch(/Packets +(\d+) sent, \1 delivered, 0 lost, 0 dropped/);
    expect(picturesOf(stream)).toEqual(pictures);
  });

  // Off the clock, so that the fades fall on the same datagrams in every run.
  it('loses under half as many pictures in fading with two antennas as with one', SLOW, async () => {
    const sent = encodeVideo(6);
    const pictures = picturesOf(sent);
    const packets = upTo(Math.ceil(sent.length / DATAGRAM_BYTES)).map((index) =>
      sent.subarray(index * DATAGRAM_BYTES, (index + 1) * DATAGRAM_BYTES),
    );
    const channel = { profile: 'epa', dopplerHz: 20, snrDb: 20 };
    const spoilt = {};
    for (const code of ['siso', 'trislot']) {
      const { output } = await link({ packets, output: 'buffer', code, mod: '16qam', sampleRateHz: 2e6, channel });
      spoilt[code] = spoiltPictures(pictures, output);
    }
    expect(spoilt.siso).toBeGreaterThan(15);
    expect(spoilt.trislot).toBeLessThan(spoilt.siso / 2);
  });
});
