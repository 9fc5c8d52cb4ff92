import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { receive, transmit } from '../../src/index.js';
import { trislot } from '../support/cli.js';
import { rawBytes, recorded } from '../support/recorded.js';
import { SLOW } from '../support/requirements.js';
import { describeSoapy, PATIENT, virtual } from '../support/soapysdr.js';
import { workspace } from './support.js';

describe('a run that decodes nothing', () => {
  it('names the flags for standard input, in the JSON and on standard error, when all headers fail', async () => {
    const input = rawBytes(recorded({ ratio: 1.024 }).samples, 'cu8');
    const { json, stderr, status } = await trislot('rx --in - --format cu8 --rate 2.048M --json', { input });
    const { framesOk, diagnosis } = json();
    expect([status, framesOk, diagnosis.flags]).toEqual([0, 0, ['--link-rate', '2M']]);
    expect(stderr).toContain(`no frames were decoded: ${diagnosis.message}\n`);
  });

  it('blames the type and not the gain, though some frames outlive the wrong sign', async () => {
    const { cwd, path } = workspace();
    writeFileSync(path('x.bin'), rawBytes(recorded({ mod: 'bpsk', code: 'siso' }).samples, 'cu8'));
    const { stdout, stderr } = await trislot('rx --in x.bin --format cs8 --rate 2M', { cwd });
    expect(stdout).toMatch(/[1-4] ok/);
    expect(stderr).toMatch(/^trislot: the samples are cu8, not cs8; .* with --format cu8\n$/);
    expect(stdout).not.toContain('gain');
  });

  it('leaves 8-bit samples that really clip to the summary', SLOW, async () => {
    const { path } = workspace();
    const loud = recorded({ mod: 'bpsk', code: 'siso' }).samples.map((antenna) =>
      antenna.map((value) => 9 * value),
    );
    writeFileSync(path('x.cs8'), rawBytes(loud, 'cs8'));
    const { framesOk, clippedFraction, diagnosis } = await receive({
      inputPath: path('x.cs8'),
      sampleRateHz: 2e6,
    });
    expect([framesOk, clippedFraction > 0.2, diagnosis]).toEqual([4, true, undefined]);
  });

  it('gives the library options that work, for our own two-antenna output', async () => {
    const { path } = workspace();
    const quiet = { onNotice() {} };
    await transmit({ ...quiet, outputPath: path('x.cs16'), frames: 3, payloadBytes: 100 });
    const { diagnosis } = await receive({ ...quiet, inputPath: path('x.cs16') });
    expect(diagnosis).toMatchObject({ cause: 'settings', options: { channels: 2 }, framesDecoded: 3 });
    const again = await receive({ ...quiet, inputPath: path('x.cs16'), ...diagnosis.options });
    expect([again.framesOk, again.rxAntennas, 'diagnosis' in again]).toEqual([3, 2, false]);
  });

  it('names --format for doubles under the name of floats', async () => {
    const { path } = workspace();
    writeFileSync(
      path('x.cf32'),
      Float64Array.from(recorded().samples[0], (value) => value / 1.1),
    );
    const { diagnosis } = await receive({ inputPath: path('x.cf32'), sampleRateHz: 2e6 });
    expect(diagnosis).toMatchObject({ cause: 'settings', flags: ['--format', 'cf64'] });
  });

  it('offers no flag that a file’s own header would overrule', async () => {
    const { path } = workspace();
    writeFileSync(path('x.sigmf-data'), rawBytes(recorded().samples, 'cs16'));
    writeFileSync(
      path('x.sigmf-meta'),
      JSON.stringify({ global: { 'core:datatype': 'ci8', 'core:sample_rate': 2e6 } }),
    );
    const { diagnosis } = await receive({ inputPath: path('x') });
    expect(diagnosis).toEqual({
      cause: 'header',
      message: expect.stringMatching(/are cs16, not cs8.*rx --in - --format cs16 .*--rate 2M$/),
      framesDecoded: 4,
    });
  });
});

describeSoapy('a radio that decodes nothing', () => {
  it('is told why while it runs, and loses no samples to that', { ...SLOW, timeout: 90_000 }, async () => {
    const controller = new AbortController();
    const both = { frequencyHz: 915e6, signal: controller.signal };
    const sending = transmit({
      ...both,
      device: virtual('b210', PATIENT),
      code: 'siso',
      payloadBytes: 100,
      sampleRateHz: 250e3,
      txGainsDb: [30],
      swapsIq: true,
    });
    const notices = [];
    const result = await receive({
      ...both,
      device: virtual('b210', 'serial=2', PATIENT),
      sampleRateHz: 300e3,
      durationSeconds: 60,
      onNotice: (line) => notices.push(line) && line.includes('--swap-iq') && controller.abort(),
    }).finally(() => controller.abort());
    await sending;
    expect(notices.at(-1)).toMatch(/^no frame has been decoded so far: .* with --link-rate 250k --swap-iq$/);
    expect(result).toMatchObject({ overflows: 0, lostSamples: 0, diagnosis: { cause: 'settings' } });
  });
});
