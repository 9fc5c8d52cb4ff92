// Usage: node scripts/video.mjs [SECONDS]. ffmpeg's test pattern over the emulator: how many pictures are missing or
// changed, over UDP on a clean channel, and in fading with one transmit antenna and with two.
import { freePort } from './lib/ports.mjs';
import { encodeVideo, fadeVideo, picturesOf, spoiltPictures, streamVideo } from './lib/video.mjs';

const [seconds = 20] = process.argv.slice(2).map(Number);
const sent = encodeVideo(seconds);
const pictures = picturesOf(sent);
const verdict = (stream) => `${spoiltPictures(pictures, stream)} of ${pictures.length} pictures spoilt`;

const { stream, summary } = await streamVideo(seconds, await freePort());
console.log(`clean: ${verdict(stream)}; datagrams: ${/^Packets +(.*)/m.exec(summary)?.[1]}`);
for (const code of ['siso', 'trislot']) {
  const { output, packetsSent, packetsLost } = await fadeVideo(sent, code);
  console.log(`fading, ${code}: ${verdict(output)}; datagrams: ${packetsSent} sent, ${packetsLost} lost`);
}
