// Compiles the source and the browser page into dist/. Arguments go to tsc.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const flags = process.argv.slice(2);
const page = 'src/dashboard/page';

// The incremental state would otherwise claim that deleted output is still there.
if (!existsSync('dist')) {
  for (const state of ['source', 'page']) rmSync(`build/${state}.tsbuildinfo`, { force: true });
}
for (const project of ['tsconfig.json', `${page}/tsconfig.json`].filter(existsSync)) {
  const { status } = spawnSync(process.execPath, [tsc, '-p', project, ...flags], { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}
if (!flags.includes('--noEmit')) {
  const isAsset = (path) => !/(\.ts|tsconfig\.json)$/.test(path);
  if (existsSync(page)) cpSync(page, 'dist/dashboard/page', { recursive: true, filter: isAsset });
  chmodSync('dist/cli/main.js', 0o755);
  await import('./bundle.mjs');
}
