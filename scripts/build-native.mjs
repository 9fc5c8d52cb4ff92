// Builds the addons and the SoapySDR module of native/. A part that cannot be built is left out with a
// notice, because the package works without it; with TRISLOT_STRICT_BUILD=1 that, or a warning, is an error.
// The package ships this script alone, so it imports nothing of ours.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PARTS = [
  { name: 'kernels', without: 'the kernels run as WebAssembly instead', needsSoapySdr: false },
  { name: 'soapysdr', without: 'radios cannot be used', needsSoapySdr: true },
  { name: 'virtual-radio', without: 'there are no virtual radios', needsSoapySdr: true },
];
const SOAPYSDR_HEADER = 'SoapySDR/Device.hpp';
/** Where conda and Homebrew install, neither of which brings pkg-config. */
const PREFIXES = [process.env.CONDA_PREFIX, '/opt/homebrew', '/usr/local'];
const INSTALL =
  process.platform === 'darwin'
    ? { tools: 'xcode-select --install', soapySdr: 'brew install soapysdr' }
    : {
        tools: 'Debian: sudo apt-get install g++ make python3',
        soapySdr: 'Debian: sudo apt-get install libsoapysdr-dev soapysdr-tools',
      };
const THEN_REBUILD = 'then run "npm rebuild trislot"';

const nativeFolder = fileURLToPath(new URL('../native', import.meta.url));
const strict = process.env.TRISLOT_STRICT_BUILD === '1';
const nodePrefix = dirname(dirname(process.execPath));
// Left to itself make asks for g++, which a machine with only clang lacks.
const compiler = process.env.CXX || 'c++';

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

/** Through the shell, as make runs it: CXX may be several words. */
function compilerFinds(header) {
  const command = `${compiler} ${process.env.CPPFLAGS ?? ''} -E -x c++ -`;
  const input = `#include <${header}>`;
  return spawnSync(command, { shell: true, input, stdio: ['pipe', 'ignore', 'ignore'] }).status === 0;
}

/** The words that pkg-config prints, with their spaces still escaped; undefined if it does not know SoapySDR. */
function pkgConfig(option) {
  const { status, stdout } = spawnSync('pkg-config', [option, 'SoapySDR'], { encoding: 'utf8' });
  return status === 0 ? (stdout.match(/(\\.|\S)+/g) ?? []) : undefined;
}

/** The compiler's flags for SoapySDR and the folders of its library, as words for a shell. */
function findSoapySdr() {
  const flags = pkgConfig('--cflags');
  if (flags) return { flags, folders: (pkgConfig('--libs-only-L') ?? []).map((flag) => flag.slice(2)) };
  const holds = (prefix, ...paths) => paths.some((path) => existsSync(join(prefix, path)));
  const prefix = PREFIXES.find(
    (prefix) =>
      prefix &&
      holds(prefix, `include/${SOAPYSDR_HEADER}`) &&
      holds(prefix, 'lib/libSoapySDR.so', 'lib/libSoapySDR.dylib'),
  );
  if (!prefix) return compilerFinds(SOAPYSDR_HEADER) ? { flags: [], folders: [] } : undefined;
  const word = prefix.replace(/[^\w/.-]/gu, '\\$&');
  return { flags: [`-I${word}/include`], folders: [`${word}/lib`] };
}

/** The run path lets the loader find a library outside the system's folders. */
function makeVariables({ flags, folders }) {
  const linkFlags = folders.flatMap((folder) => [`-L${folder}`, `-Wl,-rpath,${folder}`]);
  const withUsers = (name, words) => `${process.env[name] ?? ''} ${words.join(' ').replace(/\$/g, '$$$$')}`;
  return { CXX: compiler, CPPFLAGS: withUsers('CPPFLAGS', flags), LDFLAGS: withUsers('LDFLAGS', linkFlags) };
}

function leaveOut({ name, without }, reason) {
  // Binaries of older sources must not be loaded in place of the ones that failed.
  for (const stale of ['Release', 'sources.sha256'])
    rmSync(join(nativeFolder, name, 'build', stale), { recursive: true, force: true });
  console.error(`trislot: native/${name} was not built, so ${without}: ${reason}`);
  if (strict) process.exitCode = 1;
}

function build(part) {
  // There node-gyp takes Microsoft's compiler, which has neither vector extensions nor POSIX signals.
  if (process.platform === 'win32') return leaveOut(part, 'it does not build on Windows');
  const folder = join(nativeFolder, part.name);
  const stampPath = join(folder, 'build/sources.sha256');
  const library = part.needsSoapySdr ? findSoapySdr() : { flags: [], folders: [] };
  const stamp = [sourceDigest(folder), ...(library?.folders ?? [])].join('\n');
  const oldStamp = existsSync(stampPath) ? readFileSync(stampPath, 'utf8') : '';
  // A build on conda's library still works outside that environment.
  if (library ? oldStamp === stamp : oldStamp.startsWith(stamp)) return;
  if (!compilerFinds('cstddef'))
    return leaveOut(part, `install GCC or clang, make and python3 (${INSTALL.tools}), ${THEN_REBUILD}`);
  if (!library) return leaveOut(part, `install SoapySDR (${INSTALL.soapySdr}), ${THEN_REBUILD}`);

  console.error(`trislot: building native/${part.name}`);
  const [command, ...args] = nodeGypCommand();
  args.push('configure', 'build', '--jobs=max', '--loglevel=error');
  // Node's own headers spare a download.
  if (existsSync(join(nodePrefix, 'include/node/node_api.h'))) args.push(`--nodedir=${nodePrefix}`);
  const env = { ...process.env, ...makeVariables(library) };
  const result = spawnSync(command, args, { cwd: folder, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
  const log = `${result.stdout ?? ''}${result.stderr ?? ''}${result.error?.message ?? ''}`;
  const logPath = join(folder, 'build/build.log');
  mkdirSync(dirname(logPath), { recursive: true });
  writeFileSync(logPath, log);
  if (result.status === 0 && !(strict && /warning:/.test(log))) return writeFileSync(stampPath, stamp);

  if (strict) console.error(result.stderr);
  leaveOut(part, `it needs a C++17 compiler, make and python3; the log is ${logPath}`);
}

for (const part of PARTS) {
  if (existsSync(join(nativeFolder, part.name, 'binding.gyp'))) build(part);
}
