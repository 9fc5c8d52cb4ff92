import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { freePort } from '../../scripts/lib/ports.mjs';
import { encodeVideo, fadeVideo, picturesOf, spoiltPictures, streamVideo } from '../../scripts/lib/video.mjs';
import { describeIf, SLOW } from '../support/requirements.js';

describeIf(spawnSync('ffmpeg', ['-version']).status === 0, 'apt install ffmpeg', 'video from ffmpeg', () => {
  it('arrives with every picture exact on a clean channel', SLOW, async () => {
    const pictures = picturesOf(encodeVideo(2));
    expect(new Set(pictures).size).toBe(50);
    const { stream, summary } = await streamVideo(2, await freePort());
    expect(summary).toMatch(/Packets +(\d+) sent, \1 delivered, 0 lost, 0 dropped/);
    expect(picturesOf(stream)).toEqual(pictures);
  });

  it('loses under half as many pictures in fading with two antennas as with one', SLOW, async () => {
    const sent = encodeVideo(6);
    const pictures = picturesOf(sent);
    const spoilt = {};
    for (const code of ['siso', 'trislot']) {
      const { output } = await fadeVideo(sent, code);
      spoilt[code] = spoiltPictures(pictures, output);
    }
    expect(spoilt.siso).toBeGreaterThan(15);
    expect(spoilt.trislot).toBeLessThan(spoilt.siso / 2);
  });
});
