import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { link } from '../../src/index.js';
import { packMessage } from '../../src/radio/zeromq/wire.js';
import { describeZeromq, freePorts, hasPrograms, until, zeromq } from './support.js';

/** The one that Debian's packages serve. */
const PYTHON = '/usr/bin/python3';

function python(...args) {
  const child = spawn(PYTHON, args.map(String), { stdio: ['ignore', 'ignore', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

describeZeromq(
  'through GNU Radio',
  () => {
    let folder, port, loop;
    const flowgraph = (...flags) =>
      python(join(folder, 'trislot_fading.py'), '--in-port', port, '--out-port', port + 2, ...flags);

    beforeAll(async () => {
      folder = mkdtempSync(join(tmpdir(), 'trislot-'));
      execFileSync('grcc', ['-o', folder, packagePath('examples/gnuradio-fading.grc')], { stdio: 'pipe' });
      port = await freePorts(3);
      loop = {
        device: `zmq,tx=${port},rx=${port + 2},loop`,
        sampleRateHz: 5e5,
        payloadBytes: 100,
        onNotice() {},
      };
    });
    afterAll(() => rmSync(folder, { recursive: true }));

    it('the example shows diversity, and carries a file', async () => {
      flowgraph('--snr', 12, '--doppler', 40);
      const lost = [0, 0];
      const onFrame = ({ index, failure }) => void (index !== undefined && failure && lost[index % 2]++);
      // The host decides where in the fading the frames begin, so the counts vary from run to run.
      const frames = await link({ ...loop, code: ['siso', 'trislot'], frames: 1600, onFrame });
      expect(frames).toMatchObject({ framesSent: 1600, antennaSlips: 0 });
      expect(lost[0]).toBeGreaterThan(40);
      expect(lost[1]).toBeLessThan(lost[0] / 2);

      const [inputPath, outputPath] = [join(folder, 'in'), join(folder, 'out')];
      writeFileSync(inputPath, randomBytes(3000));
      const file = await link({ ...loop, inputPath, outputPath, repeats: 5 });
      expect(file).toMatchObject({ complete: true, checksum: 'matched', antennaSlips: 0 });
      expect(readFileSync(outputPath)).toEqual(readFileSync(inputPath));
    });

    it('tells of antennas that a killed sender left shifted, and recovers when the flowgraph restarts', async () => {
      const first = flowgraph('--snr', 60);
      const killed = new zeromq.Push();
      await killed.bind(`tcp://127.0.0.1:${port}`);
      await killed.send(packMessage(new Float32Array(2000), { run: 1, antenna: 0, sample: 0 }));
      const ended = new Promise((resolve) => killed.events.on('end', resolve));
      killed.close();
      await ended;

      const [notices, outcomes, controller] = [[], [], new AbortController()];
      onTestFinished(() => controller.abort());
      const done = link({
        ...loop,
        frames: 1e6,
        signal: controller.signal,
        onNotice: (line) => notices.push(line),
        onFrame: (outcome) => outcomes.push(outcome),
      });
      await until(() => notices.some((line) => line.includes('antenna 1 is 1000 samples behind antenna 2')));
      first.kill('SIGKILL');
      await once(first, 'exit');
      flowgraph('--snr', 60);
      const areClean = (last) =>
        last.length === 50 && last.every(({ report }) => report?.snrDb > 30 && report.ok);
      await until(() => areClean(outcomes.slice(-50)));
      controller.abort();
      expect(await done).toMatchObject({ antennaSlips: 1, error: undefined });
    });

    it('speaks to its other blocks, with tags of every type and without', async () => {
      const first = await freePorts(6);
      python(packagePath('test/zeromq/patterns.py'), first);
      for (const [k, setting] of ['pattern=pub', 'pattern=rep', 'tags=off'].entries()) {
        const device = `zmq,tx=${first + 2 * k},rx=${first + 2 * k + 1},loop,${setting}`;
        const result = await link({ ...loop, device, code: 'siso', frames: 20 });
        expect(result, setting).toMatchObject({ framesOk: 20, berAfterFec: 0, overflows: 0 });
      }
    });
  },
  hasPrograms('grcc'),
  'sudo apt-get install gnuradio && npm install',
);
