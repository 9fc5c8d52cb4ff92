// The video recipe of docs/live-traffic.md, and a count of the pictures that survive it.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { packagePath } from '../../dist/base/package.js';
import { link } from '../../dist/index.js';

const DATAGRAM_BYTES = 1316;
const QUIET = ['-v', 'quiet', '-nostdin'];
const MOST_BYTES = 2 ** 28;

const encoding = (seconds) =>
  `-f lavfi -i testsrc2=size=320x240:rate=25 -t ${seconds} -c:v mpeg2video -b:v 500k -maxrate 500k -bufsize 150k -g 5 -f mpegts`.split(
    ' ',
  );

/** The transport stream that the recipe sends. */
export function encodeVideo(seconds) {
  return execFileSync('ffmpeg', [...QUIET, ...encoding(seconds), '-'], { maxBuffer: MOST_BYTES });
}

/** A checksum of each picture that ffmpeg decodes from a transport stream. */
export function picturesOf(stream) {
  const decoding = '-f mpegts -i - -fps_mode passthrough -f framemd5 -'.split(' ');
  const { stdout } = spawnSync('ffmpeg', [...QUIET, ...decoding], { input: stream, maxBuffer: MOST_BYTES });
  return String(stdout).match(/[\da-f]{32}$/gm) ?? [];
}

/** How many of the pictures are missing from the stream, or differ in any pixel. */
export function spoiltPictures(pictures, stream) {
  const heard = new Set(picturesOf(stream));
  return pictures.filter((picture) => !heard.has(picture)).length;
}

/** Runs both commands in real time. Returns what the player would be given, and the link's summary. */
export async function streamVideo(seconds, port) {
  const flags = ['--rate', '2M', '--mod', '16qam'];
  const args = [packagePath('dist/cli/main.js'), 'link', '--in', `udp://:${port}`, '--out', '-', ...flags];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const [heard, closed] = [buffer(child.stdout), once(child, 'close')];
  let summary = '';
  child.stderr.on('data', (text) => (summary += text));
  try {
    await Promise.race([once(child.stderr, 'data'), closed]);
    if (!summary.includes('taking datagrams')) throw new Error(summary);
    const url = `udp://127.0.0.1:${port}?pkt_size=${DATAGRAM_BYTES}`;
    await once(spawn('ffmpeg', [...QUIET, '-re', ...encoding(seconds), url], { stdio: 'ignore' }), 'close');
    // Longer than a datagram can wait in the queue.
    await new Promise((done) => setTimeout(done, 500));
  } finally {
    child.kill('SIGINT');
  }
  await closed;
  return { stream: await heard, summary };
}

/** The same datagrams through fading, end to end and off the clock, so that the host's speed loses none. */
export function fadeVideo(stream, code) {
  const packets = Array.from({ length: Math.ceil(stream.length / DATAGRAM_BYTES) }, (_, index) =>
    stream.subarray(index * DATAGRAM_BYTES, (index + 1) * DATAGRAM_BYTES),
  );
  const channel = { profile: /** @type {const} */ ('epa'), dopplerHz: 20, snrDb: 20 };
  return link({ packets, output: 'buffer', code, mod: '16qam', sampleRateHz: 2e6, channel });
}
