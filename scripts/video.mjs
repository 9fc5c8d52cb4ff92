// Usage: node scripts/video.mjs [SECONDS]. ffmpeg's test pattern over UDP through the emulator in real time: how many
// pictures are missing or changed, on a clean channel and in fading with one transmit antenna and with two.
import { freePort } from './lib/ports.mjs';
import { encodeVideo, picturesOf, spoiltPictures, streamVideo } from './lib/video.mjs';

const [seconds = 20] = process.argv.slice(2).map(Number);
const LINK = '--rate 2M --mod 16qam';
const FADING = '--channel epa --doppler 5 --snr 20';
const CASES = { clean: '', 'fading, siso': `${FADING} --code siso`, 'fading, trislot': `${FADING} --code trislot` };

const pictures = picturesOf(encodeVideo(seconds));
for (const [name, flags] of Object.entries(CASES)) {
  const { stream, summary } = await streamVideo(seconds, await freePort(), `${LINK} ${flags}`.trim().split(' '));
  const packets = /^Packets +(.*)/m.exec(summary)?.[1];
  console.log(`${name}: ${spoiltPictures(pictures, stream)} of ${pictures.length} pictures spoilt; ${packets}`);
}
