import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { runProgram } from '../support/soapysdr.js';
import { describeZeromq, hasPrograms } from './support.js';

/** With a /run of its own, so that the namespaces are not the host's. Root needs no user namespace. */
const PRIVATELY = ['sh', '-c', 'mount -t tmpfs none /run && exec "$@"', 'sh'];
const flags = ['-mn', '-rmn'].find(
  (one) => spawnSync('unshare', [one, ...PRIVATELY, 'ip', 'tuntap', 'add', 'mode', 'tun']).status === 0,
);

describeZeromq(
  'IP between two stations',
  () => {
    it('answers ping and carries TCP in fading, and leaves no namespace', async () => {
      const script = '"$0" --rate 500k --channel flat --doppler 10 --snr 25 && echo "left: $(ip netns)."';
      const { status, stdout, stderr } = await runProgram(
        'unshare',
        [flags, ...PRIVATELY, 'sh', '-c', script, packagePath('examples/ip-link.sh')],
        { env: { NODE: process.execPath, IPERF_SECONDS: '2' } },
      );
      expect(status, stdout + stderr).toBe(0);
      expect(stdout).toContain('bytes from 10.77.0.2');
      expect(Number(/([\d.]+) Kbits\/sec +receiver/.exec(stdout)[1])).toBeGreaterThan(0);
      expect(stdout.match(/^Frames +\d+ sent; from the peer [1-9]/gm)).toHaveLength(2);
      expect(stdout).toContain('left: .');
    });
  },
  flags !== undefined && hasPrograms('socat', 'iperf3', 'ping'),
  'sudo apt-get install iproute2 socat iperf3 iputils-ping && npm install, on a Linux with /dev/net/tun that allows "unshare -rmn"',
);
