// What would otherwise be a wrong result without a word.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { summaryOf } from '../../src/cli/link-summary.js';
import { applyChannel, compare, link, parseCode, receive, transmit, Transmitter } from '../../src/index.js';
import { soundingTable } from '../../src/lab/compare/report.js';
import { RecordingWriter } from '../../src/recording/writer.js';
import { workspace } from './support.js';

const SHORT = { frames: 2, payloadBytes: 50, code: 'siso' };

async function noticesOf(job, options) {
  const notices = [];
  await job({ ...options, onNotice: (line) => notices.push(line) });
  return notices;
}

it('a recording under another name than was given is named, and so is another seed', async () => {
  const { path } = workspace();
  expect(await noticesOf(transmit, { ...SHORT, outputPath: path('t.bin') })).toEqual([
    expect.stringContaining('t.bin.sigmf-meta'),
  ]);
  const inputPath = path('t.bin.sigmf-meta');
  expect(await noticesOf(receive, { inputPath, seed: 1, recordPath: path('r.npy') })).toEqual([
    expect.stringContaining('r.npy.sigmf-meta'),
  ]);
  expect(await noticesOf(receive, { inputPath, seed: 2 })).toEqual([
    expect.stringMatching(/not the test data of seed 2.*--seed/),
  ]);
});

it('a gap of unknown length stays so through a receiver and its recording', async () => {
  const { path } = workspace();
  const transmitter = new Transmitter({ code: 'siso' });
  const writer = new RecordingWriter(path('a'), { antennas: 1, sampleRateHz: 1e6 });
  for (let frame = 0; frame < 12; frame++) {
    const samples = transmitter.send(new Uint8Array(20));
    if (frame === 2) [Infinity, 5].forEach((lost) => writer.markGap(lost));
    if (frame < 2 || frame > 9) writer.write(samples);
  }
  writer.close();
  for (const options of [{ inputPath: path('a'), recordPath: path('b') }, { inputPath: path('b') }])
    expect(await receive(options)).toMatchObject({ framesUnaccounted: 0, framesLost: { overflow: 8 } });
  expect(JSON.parse(readFileSync(path('b.sigmf-meta'), 'utf8')).captures[1]['trislot:gap_counted']).toBe(
    false,
  );
});

it('samples that are no numbers are not called silent and no more', async () => {
  const { path } = workspace();
  writeFileSync(path('a.cf32'), new Float32Array(8192).fill(NaN));
  const { diagnosis } = await receive({ inputPath: path('a.cf32'), sampleRateHz: 1e6 });
  expect(diagnosis.message).toMatch(/100 % .* NaN or infinite/);
});

it('the summary gives no clock offset without an intact frame', async () => {
  const result = await link({ frames: 3, channel: { snrDb: -1, clockOffsetPpm: 500 } });
  expect([result.framesOk, result.framesLost.crc > 0, result.clockOffsetPpm]).toEqual([0, true, null]);
  expect(summaryOf({ role: 'both' }, result)).toMatch(/clock offset unknown without an intact frame/);
});

it('802.11 refuses an own code that is named like one of its two', () => {
  const code = parseCode('x1, x2', { name: 'alamouti' });
  expect(() => new Transmitter({ waveform: 'wifi', code }).send(new Uint8Array(9))).toThrow(/your own code/);
});

it('the library warns of kernels that it cannot give, and runs', () => {
  const { status, stderr } = spawnSync(process.execPath, [packagePath('dist/index.js')], {
    env: { ...process.env, TRISLOT_KERNELS: 'sse9' },
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/TrislotWarning: TRISLOT_KERNELS=sse9/)]);
});

it('a sounding and its point count the same fades', async () => {
  const { sounding, points } = await compare({
    code: 'siso',
    frames: 100,
    sampleRateHz: 1e6,
    channel: { profile: 'flat', dopplerHz: 20 },
    soundPath: workspace().path('walk.jsonl'),
  });
  const { independent } = points[0].fades;
  expect(sounding.independentFades).toBe(independent);
  expect(soundingTable(sounding).rows[0][1]).toContain(`about ${Math.floor(independent)} independent`);
});

it('clipping by the channel, an unused channel and a cut start are named, and so is an interruption', async () => {
  const { path } = workspace();
  await transmit({ ...SHORT, outputPath: path('t') });
  const through = (gain, name, rxAntennas = 1) =>
    noticesOf(applyChannel, {
      inputPath: path('t'),
      outputPath: path(name),
      rxAntennas,
      channel: { gains: Array(rxAntennas).fill([gain, 0]) },
    });
  expect(await through(4, 'loud.cs16')).toEqual([expect.stringMatching(/% of the output .* clip/)]);
  expect([await through(4, 'a.cf32'), await through(1, 'b.cs16')]).toEqual([[], []]);

  const real = { inputPath: path('t'), outputPath: path('nan'), channel: { gains: [4] } };
  await expect(applyChannel(real)).rejects.toThrow('a gain is a pair');

  await through(1, 'two', 2);
  expect(await noticesOf(receive, { inputPath: path('two'), rxAntennas: 1 })).toEqual([
    "only the first 1 of the recording's 2 channels are used",
  ]);

  writeFileSync(path('cut.cf32'), readFileSync(path('a.cf32')).subarray(3));
  const [notice] = await noticesOf(receive, { inputPath: path('cut.cf32'), sampleRateHz: 20e6 });
  const firstByte = Number(/tail -c \+(\d)/.exec(notice)[1]) - 1;
  writeFileSync(path('mended.cf32'), readFileSync(path('cut.cf32')).subarray(firstByte));
  const result = await receive({ inputPath: path('mended.cf32'), sampleRateHz: 20e6 });
  expect(result.framesOk).toBe(SHORT.frames);
  expect(summaryOf({ role: 'rx' }, { ...result, interrupted: true })).toMatch(/; interrupted\n$/);
});
