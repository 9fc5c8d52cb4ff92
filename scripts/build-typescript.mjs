// Compiles the source and the browser page into dist/. Arguments go to tsc.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const flags = process.argv.slice(2);
const emits = !flags.includes('--noEmit');
const page = 'src/dashboard/page';
const stampPath = 'build/sources.sha256';

/** Of all that goes into dist/. The compiler takes seconds to find by itself that nothing has changed. */
function sourceDigest() {
  const sources = readdirSync('src', { recursive: true, encoding: 'utf8' }).map((name) => `src/${name}`);
  const paths = [...sources.sort(), 'tsconfig.json', 'package.json', 'node_modules/.package-lock.json'];
  const hash = createHash('sha256');
  for (const path of paths) {
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(path).update(readFileSync(path));
  }
  return hash.digest('hex');
}

function compile() {
  for (const project of ['tsconfig.json', `${page}/tsconfig.json`].filter(existsSync)) {
    const { status } = spawnSync(process.execPath, [tsc, '-p', project, ...flags], {
      stdio: ['ignore', 2, 2],
    });
    if (status !== 0) process.exit(status ?? 1);
  }
  if (!emits) return;
  const isAsset = (path) => !/(\.ts|tsconfig\.json)$/.test(path);
  if (existsSync(page)) cpSync(page, 'dist/dashboard/page', { recursive: true, filter: isAsset });
  chmodSync('dist/cli/main.js', 0o755);
}

// The incremental state would otherwise claim that deleted output is still there.
if (!existsSync('dist')) {
  for (const state of ['build/source.tsbuildinfo', 'build/page.tsbuildinfo', stampPath])
    rmSync(state, { force: true });
}
const digest = sourceDigest();
if (flags.length > 0 || !existsSync(stampPath) || readFileSync(stampPath, 'utf8') !== digest) {
  rmSync(stampPath, { force: true });
  compile();
  if (flags.length === 0) writeFileSync(stampPath, digest);
}
if (emits) await import('./bundle.mjs');
