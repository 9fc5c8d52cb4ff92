// Builds every folder of native/ that has a binding.gyp. A part that cannot be built is left out with a
// notice, because the package works without it; with TRISLOT_STRICT_BUILD=1 that, or a warning, is an error.
// A part's optional requires.json names a library it needs: { "pkgConfig", "header", "remedy" }.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const nativeFolder = fileURLToPath(new URL('../native', import.meta.url));
const strict = process.env.TRISLOT_STRICT_BUILD === '1';
const nodePrefix = dirname(dirname(process.execPath));

function nodeGypCommand() {
  const bundled = join(nodePrefix, 'lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js');
  const script = [process.env.npm_config_node_gyp, bundled].find((path) => path && existsSync(path));
  return script ? [process.execPath, script] : ['node-gyp'];
}

function sourceDigest(folder) {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  const files = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
  for (const { name } of files) hash.update(name).update(readFileSync(join(folder, name)));
  return hash.digest('hex');
}

/** The remedy for a missing library, or undefined when nothing is missing. */
function missingLibrary(folder) {
  const path = join(folder, 'requires.json');
  if (!existsSync(path)) return undefined;
  const { pkgConfig, header, remedy } = JSON.parse(readFileSync(path, 'utf8'));
  if (spawnSync('pkg-config', ['--exists', pkgConfig]).status === 0) return undefined;
  const probe = spawnSync(process.env.CXX ?? 'c++', ['-E', '-x', 'c++', '-'], {
    input: `#include <${header}>`,
  });
  return probe.status === 0 ? undefined : remedy;
}

function leaveOut(part, reason) {
  console.error(`trislot: native/${part} was not built: ${reason}`);
  if (strict) process.exitCode = 1;
}

function build(part) {
  const folder = join(nativeFolder, part);
  const stamp = join(folder, 'build/sources.sha256');
  const digest = sourceDigest(folder);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  const remedy = missingLibrary(folder);
  if (remedy) return leaveOut(part, remedy);

  console.error(`trislot: building native/${part}`);
  const [command, ...args] = nodeGypCommand();
  args.push('configure', 'build', '--jobs=max', '--loglevel=error');
  // Node's own headers spare a download.
  if (existsSync(join(nodePrefix, 'include/node/node_api.h'))) args.push(`--nodedir=${nodePrefix}`);
  const result = spawnSync(command, args, { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 28 });
  const log = `${result.stdout ?? ''}${result.stderr ?? ''}${result.error?.message ?? ''}`;
  const logPath = join(folder, 'build/build.log');
  mkdirSync(dirname(logPath), { recursive: true });
  writeFileSync(logPath, log);
  if (result.status === 0 && !(strict && /warning:/.test(log))) return writeFileSync(stamp, digest);

  // Binaries of older sources must not be loaded in place of the ones that failed.
  rmSync(join(folder, 'build/Release'), { recursive: true, force: true });
  rmSync(stamp, { force: true });
  if (strict) console.error(result.stderr);
  leaveOut(part, `it needs a C++17 compiler, make and python3; the log is ${logPath}`);
}

for (const part of readdirSync(nativeFolder)) {
  if (existsSync(join(nativeFolder, part, 'binding.gyp'))) build(part);
}
