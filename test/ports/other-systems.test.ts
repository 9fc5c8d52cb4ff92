// What differs on macOS and Windows, with the system's answers imitated.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, describe, expect, it, vi } from 'vitest';
import { refuseOverwrite } from '../../src/files/output-file.js';
import { readTextFile } from '../../src/files/text-file.js';

vi.mock('node:fs', async (original) => {
  const real = await original();
  return { ...real, statSync: vi.fn(real.statSync), readSync: vi.fn(real.readSync) };
});

const folder = fs.mkdtempSync(join(tmpdir(), 'trislot-test-'));
const { platform } = process;
const pretend = (value) => Object.defineProperty(process, 'platform', { value });
const systemError = (code) => Object.assign(new Error(code), { code });
afterEach(() => {
  pretend(platform);
  vi.resetAllMocks();
});
afterAll(() => fs.rmSync(folder, { recursive: true }));

describe('files', () => {
  it('takes new names that differ only in case for one file, except on Linux', () => {
    const check = () => refuseOverwrite([join(folder, 'a.csv'), join(folder, 'A.csv')]);
    pretend('linux');
    expect(check).not.toThrow();
    for (const system of ['darwin', 'win32']) {
      pretend(system);
      expect(check).toThrow(/already an output/);
    }
  });

  it('tells apart files whose numbers need 64 bits', () => {
    fs.statSync.mockImplementation((path, options) => {
      const ino = 2n ** 60n + (path === 'in' ? 1n : 2n);
      return { isFile: () => true, dev: 1, ino: options?.bigint ? ino : Number(ino) };
    });
    expect(() => refuseOverwrite(['out'], ['in'])).not.toThrow();
    expect(() => refuseOverwrite(['in'], ['in'])).toThrow(/already an input/);
  });

  it('compares names on a drive that does not exist', () => {
    fs.statSync.mockImplementation(() => {
      throw systemError('ENOENT');
    });
    expect(() => refuseOverwrite(['/a/b', '/a/b'])).toThrow(/already an output/);
  });

  it('takes the error EOF for the end of a pipe', () => {
    const path = join(folder, 'pipe');
    fs.writeFileSync(path, '');
    fs.readSync
      .mockImplementationOnce((_, into) => into.write('text'))
      .mockImplementationOnce(() => {
        throw systemError('EOF');
      });
    expect(readTextFile(path, { what: 'suite', maxBytes: 100 })).toBe('text');
  });
});

describe('the native build', () => {
  /** Runs the script in a package of its own, on a node-gyp that only notes the flags that it is given. */
  function build(system, variables = {}) {
    const root = fs.mkdtempSync(join(folder, 'package-'));
    const write = (path, text = '') => {
      fs.mkdirSync(join(root, path, '..'), { recursive: true });
      fs.writeFileSync(join(root, path), text);
    };
    write('scripts/build.mjs', fs.readFileSync(new URL('../../scripts/build-native.mjs', import.meta.url)));
    write('system.cjs', `Object.defineProperty(process, 'platform', { value: '${system}' })`);
    write('gyp.cjs', 'console.log(process.env.CPPFLAGS, process.env.LDFLAGS)');
    for (const part of ['kernels', 'soapysdr']) write(`native/${part}/binding.gyp`);
    for (const path of ['include/SoapySDR/Device.hpp', 'lib/libSoapySDR.dylib']) write(`my env/${path}`);
    const env = {
      PATH: '',
      CXX: 'true',
      CONDA_PREFIX: join(root, 'my env'),
      npm_config_node_gyp: join(root, 'gyp.cjs'),
      ...variables,
    };
    const args = ['-r', './system.cjs', 'scripts/build.mjs'];
    return { root, ...spawnSync(process.execPath, args, { cwd: root, env, encoding: 'utf8' }) };
  }

  it.each([
    ['win32', {}, /Windows/],
    ['darwin', { CXX: 'false' }, /xcode-select/],
    ['linux', { CXX: 'false' }, /apt-get install g\+\+/],
  ])('is not tried on %s without GCC or clang', (system, variables, reason) => {
    const { root, status, stderr } = build(system, variables);
    expect(status).toBe(0);
    expect(stderr).toMatch(/kernels was not built, so the kernels run as WebAssembly/);
    expect(stderr).toMatch(reason);
    expect(fs.existsSync(join(root, 'native/kernels/build'))).toBe(false);
  });

  it("finds conda's SoapySDR without pkg-config, and gives it a run path", () => {
    const { root } = build('darwin');
    const prefix = `${root}/my\\ env`;
    expect(fs.readFileSync(join(root, 'native/soapysdr/build/build.log'), 'utf8').trim()).toBe(
      `-I${prefix}/include  -L${prefix}/lib -Wl,-rpath,${prefix}/lib`,
    );
  });
});
