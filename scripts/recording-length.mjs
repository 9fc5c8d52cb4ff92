// Usage: node scripts/recording-length.mjs. Time and memory of `rx` on recordings of 0.3 and 3 GB.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../dist/base/package.js';
import { isBrief } from './lib/brief.mjs';

const cwd = mkdtempSync(join(tmpdir(), 'trislot-'));
process.on('exit', () => rmSync(cwd, { recursive: true }));
const PRINT_PEAK = `data:text/javascript,process.on('exit', () => console.log('peak', process.resourceUsage().maxRSS))`;

function trislot(command) {
  const args = ['--import', PRINT_PEAK, packagePath('dist/cli/main.js'), ...command.split(' '), '--json'];
  const [json, peakKb] = execFileSync(process.execPath, args, { cwd, encoding: 'utf8' }).split(/^peak /m);
  return { ...JSON.parse(json), peakMb: Math.round(Number(peakKb) / 1024) };
}

for (const frames of isBrief ? [100] : [10_000, 100_000]) {
  const sent = trislot(`tx --code siso --mod 16qam --payload 400 --frames ${frames} --out a.sigmf-meta`);
  const { framesOk, samples, seconds, peakMb } = trislot('rx --in a.sigmf-meta');
  console.log(
    `${framesOk} of ${frames} frames, ${(samples / 1e6).toFixed(0)} MS: rx ${seconds.toFixed(2)} s and ${peakMb} MB; tx ${sent.peakMb} MB`,
  );
}
