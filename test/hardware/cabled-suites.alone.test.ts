import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';
import { describeSoapy, PATIENT, virtual } from '../support/soapysdr.js';

// These suites allow no overflow, and a virtual radio's patience does not cover a receiver that falls behind.
describeSoapy('the cabled suites', () => {
  it.each([
    ['b210-cabled', 'b210'],
    ['bladerf-cabled', 'bladerf2'],
  ])('%s passes on its imitation', SLOW, async (name, imitate) => {
    const suite = packagePath(`examples/regression/${name}.yaml`);
    const command = ['regress', suite, '--device', virtual(imitate, PATIENT), '--freq', '915M'];
    // Making the fading as well takes a slow host's two cores at the suite's own rate. The limits are the same.
    for (const part of ['--case link', '--case diversity --rate 1M']) {
      const { status, stdout } = await trislot([...command, ...part.split(' ')], { cwd: scratchFolder() });
      expect(status, stdout).toBe(0);
    }
  });
});
