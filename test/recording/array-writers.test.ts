import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder } from '../support/cli.js';
import { describeIf } from '../support/requirements.js';
import { readAll } from './support.js';

const FIND = `import importlib.util as u; assert all(map(u.find_spec, ['numpy', 'scipy']))`;
const PYTHON = ['/usr/bin/python3', 'python3'].find((one) => spawnSync(one, ['-c', FIND]).status === 0);
const hasOctave = spawnSync('sh', ['-c', 'command -v octave-cli']).status === 0;

/** Sample k of antenna a is (k + 16a − j(k + 0.5)) / 64. */
const antenna = (a) => Array.from({ length: 10 }, (_, k) => [(k + 16 * a) / 64, -(k + 0.5) / 64]).flat();

/** Checks each file whose name starts with its count of antennas, and returns how many there were. */
function checkAll(folder) {
  const names = readdirSync(folder).filter((name) => /^\d/.test(name));
  for (const name of names)
    expect(readAll(join(folder, name)).antennas, name).toEqual(
      Array.from({ length: parseInt(name) }, (_, a) => antenna(a)),
    );
  return names.length;
}

describeIf(
  PYTHON !== undefined && hasOctave,
  'apt install python3-numpy python3-scipy octave',
  'arrays that others wrote',
  () => {
    it('numpy and scipy', () => {
      const cwd = scratchFolder();
      const source = `
import numpy as np, scipy.io
k = np.arange(10)
x = np.array([(k + 16 * a - 1j * (k + .5)) / 64 for a in range(3)])
parts = np.stack([x.real, x.imag], -1)
shapes = {'1list': x[0], '1column': x[:1].T, '3rows': x, '3columns': x.T, '1pairs': parts[0], '1planes': parts[0].T,
          '3cube': parts, '3turned': parts.transpose(1, 0, 2), '3wide': parts.transpose(1, 0, 2).reshape(10, 6),
          '3short': (parts * 32768).astype('i2'), '1bytes': (parts[0] * 128 + 128).astype('u1')}
for name, array in shapes.items():
    for order in 'CF': np.save(name + order, array.copy(order))
    for packed in (False, True): scipy.io.savemat(f'{name}{packed}.mat', {'note': 'text', 'x': array}, do_compression=packed)
np.save('3big', x.astype('>c8'))
np.save('1record', (parts[0] * 32768).astype('i2').view([('re', 'i2'), ('im', 'i2')]))
np.savez('3plain', t=k / 2, x=x)
np.savez_compressed('3packed', x=x.T, fs=2e6)
np.savetxt('3complex.txt', x.T)
np.savetxt('1pairs.csv', parts[0], delimiter=',', header='I,Q')
np.save('long', np.array([[1, -2], [3, 4], [5, 6]]))`;
      execFileSync(PYTHON, ['-c', source], { cwd });
      expect(checkAll(cwd)).toBe(50);
      expect(readAll(join(cwd, '3packed.npz')).sampleRateHz).toBe(2e6);
      expect(readAll(join(cwd, 'long.npy')).antennas).toEqual([[1, -2, 3, 4, 5, 6]]);
    });

    it('Octave', () => {
      const cwd = scratchFolder();
      const source = `k = 0:9; x = ([k; k + 16] - 1i * (k + .5)) / 64; y = single(x.'); c = {1, 'a'};
      s.note = 'text'; s.none = []; s.iq = x; s.fs = 2e6;
      save -v6 2rows.mat c x; save -v7 2columns.mat y c; save -v7 2struct.mat s; save -v6 2struct6.mat s;
      csvwrite('2.csv', x.'); save -v4 old.mat x; save -text text.mat x; save -binary binary.mat x`;
      execFileSync('octave-cli', ['--norc', '--quiet', '--eval', source], { cwd, stdio: 'pipe' });
      expect(checkAll(cwd)).toBe(5);
      expect(readAll(join(cwd, '2struct.mat'), { variable: 's.iq' }).sampleRateHz).toBe(2e6);
      for (const name of ['old.mat', 'text.mat', 'binary.mat'])
        expect(() => readAll(join(cwd, name), { format: 'cf64' }), name).toThrow(/'-v7'/);
    });
  },
);
