/** @module-tag slow */
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { Random } from '../../src/dsp/random.js';
import { virtualRadioModule } from '../../src/radio/soapysdr/index.js';
import { mainScript, scratchFolder, trislot } from '../support/cli.js';
import {
  closingSummary,
  describeIsolated,
  describeSoapy,
  PATIENT,
  runIsolated,
  runScript,
  virtual,
} from '../support/soapysdr.js';
import { withFaultAfterFrames } from '../support/survival.js';

function fileToSend() {
  const cwd = scratchFolder();
  const bytes = Buffer.from(new Random(1).bytes(40_000));
  writeFileSync(join(cwd, 'a'), bytes);
  return { cwd, arrived: () => readFileSync(join(cwd, 'b')).equals(bytes) };
}

function expectSilent(stderr) {
  const summary = closingSummary(stderr);
  expect(summary.bursts).toBeGreaterThan(0);
  expect(summary).toMatchObject({
    carriersLeftOn: 0,
    burstsLeftOpen: 0,
    samplesDropped: 0,
    valuesPastFullScale: 0,
  });
}

describeSoapy('the link on virtual radios', () => {
  it.each([
    ['b210', ''],
    ['bladerf2', ''],
    ['lime', '--rx-antennas 2'],
    ['pluto', '--code siso'],
    ['hackrf,ppm=10', `--code siso --rx-device ${virtual('rtlsdr', 'ppm=-40', PATIENT)} --rate 1M`],
  ])('a file crosses %s intact', async (radio, flags) => {
    const { cwd, arrived } = fileToSend();
    const { status, stderr } = await trislot(
      `link --freq 915M --in a --out b --device ${virtual(radio, PATIENT)} ${flags}`.trim(),
      {
        cwd,
      },
    );
    expect(status, stderr).toBe(0);
    expect(arrived()).toBe(true);
  });

  it('records what it receives while it decodes', async () => {
    const { cwd, arrived } = fileToSend();
    const radio = `--freq 915M --device ${virtual('b210', PATIENT)}`;
    await trislot(`link ${radio} --in a --record heard.sigmf-meta`, { cwd });
    expect([(await trislot('rx --in heard.sigmf-meta --out b', { cwd })).status, arrived()]).toEqual([
      0,
      true,
    ]);
    const live = await trislot(`rx ${radio} --duration 0.1 --record noise.cf32 --json`, { cwd });
    expect([live.json().samples, readFileSync(join(cwd, 'noise.cf32')).length]).toEqual([200_000, 1_600_000]);
  });

  it.each([
    [`link --device ${virtual('b210')}`, /--freq/],
    [`tx --device ${virtual('b210')} --frames 1`, /--freq/],
    [`doctor --device ${virtual('b210')}`, /--freq/],
    [`link --device ${virtual('pluto')} --freq 2.4G --code alamouti`, /alamouti needs 2 transmit antennas/],
  ])('refuses %s', async (args, message) => {
    const { status, stderr } = await trislot(args);
    expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  });

  it('keeps its results when the radio is unplugged', async () => {
    const result = await withFaultAfterFrames((seconds) =>
      trislot(
        `link --device ${virtual('b210', `unplug_after=${seconds}`)} --freq 2.4G --rate 250k --duration 60 --json`,
      ),
    );
    expect(result.status).not.toBe(0);
    expect(result.json()).toMatchObject({ error: expect.stringContaining('plugged in') });
    expect(result.json().framesOk).toBeGreaterThan(0);
  });

  it.each(['SIGINT', 'SIGTERM'])('falls silent on %s', async (signal) => {
    // The notice of a restart is a sign that the transmitter is on the air.
    const device = virtual('lime', 'summary=1,rx_stall_every=0.3');
    const onStart = (child) =>
      child.stderr.on('data', (text) => String(text).includes('restarted') && child.kill(signal));
    expectSilent((await trislot(`tx --device ${device} --freq 915M`, { onStart })).stderr);
  });

  it('falls silent on an uncaught error', async () => {
    const { status, stderr } = await runScript(`
      const { openHardware } = await import(${JSON.stringify(pathToFileURL(packagePath('dist/radio/hardware/open.js')).href)});
      const radio = await openHardware({ device: '${virtual('bladerf2', 'summary=1')}', frequencyHz: 915e6, txAntennas: 2, rxAntennas: 0 });
      const ring = radio.transmitRing;
      radio.run();
      for (let blocks = 0; blocks < 30; blocks++) {
        ring.acquire(60000).forEach((antenna) => antenna.fill(0.3));
        ring.commit(ring.handle.blockSamples);
      }
      throw new Error('a bug');`);
    expect(status).toBe(1);
    expectSilent(stderr);
  });
});

describeIsolated('other SoapySDR programs', ['SoapySDRUtil', 'SoapySDRServer'], () => {
  const env = { SOAPY_SDR_PLUGIN_PATH: dirname(virtualRadioModule) };

  it.each(['b210', 'rtlsdr'])('SoapySDRUtil probes the virtual %s', async (name) => {
    const { status, stdout } = await runIsolated(['SoapySDRUtil', `--probe=${virtual(name)}`], { env });
    expect([status, stdout]).toEqual([0, expect.stringContaining(`imitation=${name}`)]);
  });

  // Patience cannot cover the samples that wait in the network, whose end a stalled server cuts off.
  it.each(['b210', 'bladerf2'])('a file crosses SoapyRemote to a virtual %s', { retry: 2 }, async (name) => {
    const { cwd, arrived } = fileToSend();
    const device = `driver=remote,remote=127.0.0.1:55132,remote:driver=virtual,imitate=${name},${PATIENT}`;
    const script = `
      SoapySDRServer --bind=127.0.0.1:55132 >server.log 2>&1 & server=$!
      trap 'kill -9 $server' EXIT
      until ss -ltn | grep -q :55132; do kill -0 $server || exit 9; sleep 0.05; done
      "$@"`;
    const link = [
      process.execPath,
      mainScript,
      ...`link --device ${device} --freq 2.4G --rate 1M --in a --out b`.split(' '),
    ];
    const { status, stderr } = await runIsolated(['sh', '-c', script, 'sh', ...link], { cwd, env });
    expect(status, stderr).toBe(0);
    expect(arrived()).toBe(true);
  });

  it('devices takes no imitation for a radio, and offers them', async () => {
    const { devices, virtualDevices } = JSON.parse(
      (await runIsolated([process.execPath, mainScript, 'devices', '--json'], { env })).stdout,
    );
    expect(devices.filter(({ device }) => device.includes('virtual'))).toEqual([]);
    expect(virtualDevices[0].device).toBe('driver=virtual,imitate=b210,serial=0');
  });
});
