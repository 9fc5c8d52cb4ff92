// Usage: node scripts/check-install.mjs. Installs the committed source into empty folders, in each way that
// a user might, and tries the command, the page and the library there. It needs the npm registry.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isolated } from './lib/isolated.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'trislot-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith('TRISLOT_')),
);
const run = (cwd, command, args, env) =>
  execFileSync(command, args, { cwd, env: { ...cleanEnv, ...env }, encoding: 'utf8', stdio: 'pipe' });

function pack() {
  const clone = join(scratch, 'clone');
  run(scratch, 'git', ['clone', root, clone]);
  run(clone, 'npm', ['ci', '--ignore-scripts']);
  return join(
    clone,
    run(clone, 'npm', ['pack'])
      .trim()
      .replace(/^[^]*\n/, ''),
  );
}

/** A machine without SoapySDR: pkg-config does not know it, and its headers do not compile. */
function hideSoapySdr() {
  const folder = join(scratch, 'hidden');
  mkdirSync(join(folder, 'SoapySDR'), { recursive: true });
  writeFileSync(join(folder, 'SoapySDR/Device.hpp'), '#error not installed\n');
  return { PKG_CONFIG_LIBDIR: folder, PKG_CONFIG_PATH: '', CONDA_PREFIX: '', CPLUS_INCLUDE_PATH: folder };
}

async function tryDemo(cwd) {
  const demo = spawn('npx', ['trislot', 'demo', '--no-open', '--port', '0', '--duration', '3', '--json'], {
    cwd,
    env: cleanEnv,
  });
  const output = text(demo.stdout);
  let said = '';
  demo.stderr.on('data', (chunk) => (said += chunk));
  while (!/http:\S+/.test(said))
    await Promise.race([once(demo.stderr, 'data'), output.then(() => assert.fail(said))]);
  const [url] = /http:\S+/.exec(said) ?? assert.fail(said);
  const assets = [...(await (await fetch(url)).text()).matchAll(/(?:src|href)="([^"#]+)"/g)];
  assert(assets.length > 0);
  for (const [, asset] of assets) assert.equal((await fetch(new URL(asset, url))).status, 200, asset);
  return { ...JSON.parse(await output), said };
}

/** A link that hears itself through a socket in its own folder. */
function tryZeromq(cwd, isInstalled) {
  assert.equal(existsSync(join(cwd, 'node_modules/zeromq')), isInstalled);
  const device = 'zmq,tx=ipc://air,rx=ipc://air,loop';
  const args = ['trislot', 'link', '--device', device, '--code', 'siso', '--frames', '5', '--json'];
  const { status, stdout, stderr } = spawnSync('npx', args, {
    cwd,
    env: cleanEnv,
    encoding: 'utf8',
    timeout: 120_000,
  });
  assert.equal(status, isInstalled ? 0 : 2, stderr);
  if (isInstalled) assert.equal(JSON.parse(stdout).framesOk, 5);
  else assert.match(stderr, /npm install zeromq/);
}

async function check(title, source, { env = {}, isNative = true, hasRadio = true, hasZeromq = true } = {}) {
  const cwd = mkdtempSync(join(scratch, 'user-'));
  writeFileSync(join(cwd, 'package.json'), '{}');
  run(cwd, 'npm', ['install', source, ...(hasZeromq ? [] : ['--omit=optional'])], env);
  const { framesOk, kernels, said } = await tryDemo(cwd);
  assert(framesOk > 0);
  assert.match(kernels, isNative ? /^(baseline|avx)/ : /^wasm$/);
  assert.doesNotMatch(said, /not built/);
  const program = `import { link } from 'trislot'; import { isAvailable } from 'trislot/soapysdr';
    console.log((await link({ frames: 3 })).framesOk, isAvailable());`;
  assert.equal(run(cwd, ...isolated('node', '--input-type=module', '-e', program)), `3 ${hasRadio}\n`);
  assert(existsSync(join(cwd, 'node_modules/trislot/dist/index.d.ts')));
  run(cwd, 'npx', ['trislot', 'codes', 'node_modules/trislot/examples/codes/alamouti.txt']);
  const radio = 'trislot link --device driver=virtual,imitate=b210 --freq 915M --frames 20'.split(' ');
  const { status, stderr } = spawnSync(...isolated('npx', ...radio), {
    cwd,
    env: cleanEnv,
    encoding: 'utf8',
  });
  assert.equal(status, hasRadio ? 0 : 2, stderr);
  if (!hasRadio) assert.match(stderr, /libsoapysdr-dev/);
  tryZeromq(cwd, hasZeromq);
  console.log(
    `pass  ${title}: ${kernels} kernels, ${hasRadio ? 'the virtual B210 links' : 'a radio is refused with the remedy'}, ${hasZeromq ? 'ZeroMQ links' : 'ZeroMQ is refused with the remedy'}`,
  );
}

const tarball = pack();
await check('npm pack', tarball);
await check('git URL', `git+${pathToFileURL(root).href}`);
await check('no SoapySDR or zeromq', tarball, { env: hideSoapySdr(), hasRadio: false, hasZeromq: false });
await check('no compiler', tarball, { env: { CC: 'false', CXX: 'false' }, isNative: false, hasRadio: false });
