import { expect, it } from 'vitest';
import { DEVICES, describeRealDrivers, folderFor, trislotOver } from './harness.js';
import { only, TUNING } from './record.js';

const listenOn = (radio) => `rx --device ${DEVICES[radio]} ${TUNING} --duration 0.01`;
const linesWith = (text, pattern) => text.split('\n').filter((line) => pattern.test(line));

/** The drivers' libraries may print lines of their own, which are not ours to stop. */
function expectRefusal({ status, stderr, events }, remedy) {
  expect([status, linesWith(stderr, /^trislot: /)], stderr).toEqual([2, [expect.stringMatching(remedy)]]);
  expect(only(events, 'txOn')).toEqual([]);
}

describeRealDrivers('setting up with the real drivers', () => {
  it.concurrent('names the remedy for a bladeRF without an FPGA image', async () => {
    expectRefusal(
      await trislotOver('bladerf', listenOn('bladerf'), { env: { MOCK_NO_FPGA: '1' } }),
      /FPGA.*bladeRF-cli/,
    );
  });

  it.concurrent('names the remedy for UHD without its images', async (context) => {
    const env = { UHD_IMAGES_DIR: folderFor(context) };
    expectRefusal(await trislotOver('b210', listenOn('b210'), { env }), /uhd_images_downloader/);
  });

  it.concurrent.for(Object.keys(DEVICES))(
    'names the remedy for a %s without USB permission',
    async (radio) => {
      expectRefusal(
        await trislotOver(radio, listenOn(radio), { env: { MOCK_DENIED: '1' } }),
        /permission.*udev/,
      );
    },
  );

  it.concurrent("says that a B210 is on USB 2, and passes UHD's warnings on once", async () => {
    // A slow clock fails UHD's test of the timer, which is a sure way to make it warn.
    const { stderr } = await trislotOver('b210', listenOn('b210'), {
      env: { MOCK_USB: '2', MOCK_SPEED: '0.15' },
    });
    expect(linesWith(stderr, /^trislot: .*USB 2/), stderr).toEqual([expect.stringContaining('USB 3')]);
    expect(linesWith(stderr, /Timer loopback test failed/), stderr).toHaveLength(1);
  });

  it.concurrent.for([
    ['b210', /\b0 to 89\.75 dB/],
    ['bladerf', /-23 to 66 dB/],
  ])('prints the gain ranges of the %s rounded', async ([radio, transmitRange]) => {
    const { stdout, stderr } = await trislotOver(radio, `devices --device ${DEVICES[radio]}`);
    expect(stdout, stderr).toMatch(transmitRange);
    expect(stdout).not.toMatch(/\.\d{3,} (to|dB)/);
    expect(linesWith(stderr, /Detected Device/).length, stderr).toBeLessThan(2);
  });

  it.concurrent('refuses a gain below the range of the bladeRF, and gives that range rounded', async () => {
    const command = `tx --device ${DEVICES.bladerf} ${TUNING} --frames 1 --tx-gain -30`;
    expectRefusal(await trislotOver('bladerf', command), /from -23 to 66 dB/);
  });
});
