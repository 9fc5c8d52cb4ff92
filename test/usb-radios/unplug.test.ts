import { expect, it } from 'vitest';
import { closingSummary, virtual } from '../support/soapysdr.js';
import { expectFilesKept, FILE_FLAGS, folderWithFile, withFaultAfterFrames } from '../support/survival.js';
import { describeRealDrivers, DEVICES, trislotOver } from './harness.js';

const LINK = 'link --freq 2.4G --rate 1M --json';

describeRealDrivers('a radio that is unplugged', () => {
  // UHD aborts the process, and libbladeRF may never return from closing.
  it.concurrent.for(['b210', 'bladerf'])(
    'the %s leaves the files and the result of its run',
    async (radio, context) => {
      const cwd = folderWithFile(context);
      const result = await withFaultAfterFrames((seconds) =>
        trislotOver(radio, `${LINK} --device ${DEVICES[radio]} --tx-gain 50 ${FILE_FLAGS}`, {
          cwd,
          env: { MOCK_UNPLUG: String(seconds) },
        }),
      );
      expect(result.json().error).toContain('plugged in');
      expectFilesKept(cwd, result);
    },
  );

  it.concurrent('a receiving B210 leaves the other radio silent', async () => {
    const radios = `--device ${virtual('lime', 'summary=1')} --rx-device ${DEVICES.b210}`;
    const { status, stderr } = await withFaultAfterFrames(
      (seconds) =>
        trislotOver('b210', `${LINK} --duration 60 ${radios}`, { env: { MOCK_UNPLUG: String(seconds) } }),
      (result) => closingSummary(result.stderr).bursts === 0,
    );
    expect(status).toBe(1);
    expect(closingSummary(stderr)).toMatchObject({ carriersLeftOn: 0, burstsLeftOpen: 0 });
  });
});
