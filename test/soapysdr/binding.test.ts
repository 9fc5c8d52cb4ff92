import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import * as soapy from '../../src/radio/soapysdr/index.js';
import { scratchFolder } from '../support/cli.js';
import { closingSummary, describeSoapy, openVirtual, runScript, virtual } from '../support/soapysdr.js';

const { Device, SoapyError, StreamFlag, StreamStatus } = soapy;
const entry = (root = packagePath('')) =>
  JSON.stringify(pathToFileURL(join(root, 'dist/radio/soapysdr/index.js')).href);

it('says what to install when the binding is not built', async () => {
  const root = scratchFolder();
  for (const folder of ['dist/base', 'dist/radio/soapysdr'])
    cpSync(packagePath(folder), join(root, folder), { recursive: true });
  writeFileSync(join(root, 'package.json'), '{"type":"module"}');
  const { stdout } = await runScript(`
    const { isAvailable, Device } = await import(${entry(root)});
    console.log(isAvailable(), await Device.open('driver=uhd').catch((error) => error.message));`);
  expect(stdout).toMatch(/^false .*apt-get install libsoapysdr-dev.*npm rebuild trislot/);
});

describeSoapy('the SoapySDR binding', () => {
  it('enumerates, and knows the library', async () => {
    expect(await soapy.enumerate(virtual('lime', 'serial=7'))).toEqual([
      { driver: 'virtual', imitate: 'lime', label: 'Virtual LimeSDR-USB', serial: '7' },
    ]);
    expect(await soapy.enumerate({ driver: 'virtual' })).toHaveLength(6);
    expect(soapy.libraryInfo().drivers).toContain('virtual');
    expect(soapy.ticksToTimeNs(3n * 10n ** 16n + 3n, 30e6)).toBe(10n ** 18n + 100n);
  });

  it('sets and reads back', async () => {
    const device = await openVirtual('b210');
    const rx = device.channel('rx', 1);
    rx.setFrequency(2.4e9, { args: { OFFSET: '1e6' } });
    rx.setGain(20.4, 'PGA');
    rx.setAntenna('TX/RX');
    rx.setSampleRate(5e6);
    rx.setBandwidth(6e6);
    device.setClockSource('external');
    device.setTimeSource('external');
    device.writeSetting('loss', '12');
    device.setHardwareTime(1_700_000_000_000_000_000n);
    expect([rx.getFrequency(), rx.getFrequency('RF'), rx.getGain(), rx.getAntenna()]).toEqual([
      2.4e9,
      2.401e9,
      20,
      'TX/RX',
    ]);
    expect([rx.getSampleRate(), rx.getBandwidth(), rx.getGainRange()]).toEqual([
      5e6,
      6e6,
      { minimum: 0, maximum: 76, step: 1 },
    ]);
    expect([device.getClockSource(), device.getTimeSource(), device.readSetting('loss')]).toEqual([
      'external',
      'external',
      '12',
    ]);
    expect((device.getHardwareTime() + 10n ** 6n) / 10n ** 11n).toBe(17_000_000n);
    expect(device.getSettingInfo()).toMatchObject([{ key: 'loss', type: 'float', units: 'dB' }]);
    expect(device.readSensor(device.listSensors()[0])).toBe('0');
  });

  it('reaches the driver with every query', async () => {
    const device = await openVirtual('lime');
    for (const target of [device, device.channel('tx')]) {
      const queries = Object.getOwnPropertyNames(Object.getPrototypeOf(target)).filter((name) =>
        /^(get|list|has)/.test(name),
      );
      for (const name of [...queries, 'listSensors', 'getSettingInfo']) {
        expect(name === 'getNumChannels' ? target[name]('rx') : target[name](), name).toBeDefined();
      }
    }
  });

  it('turns exceptions and bad arguments into errors', async () => {
    await expect(Device.open(virtual('nothing'))).rejects.toThrow(SoapyError);
    const device = await openVirtual('pluto');
    const stream = device.setupStream('rx');
    for (const [misuse, message] of [
      [() => device.channel('rx').setAntenna('X'), /unknown choice X/],
      [() => device.channel('rx', 1).getGain(), /no RX channel 1; the device has 1/],
      [() => device.channel('up').getGain(), /direction/],
      [() => device.channel('rx').setGain(NaN), /finite/],
      [() => device.channel('rx', -1).getGain(), /whole number/],
      [() => device.setHardwareTime(2n ** 70n), /64 bits/],
      [() => device.setupStream('tx', { channels: [0, 1] }), /no TX channel 1/],
      [() => device.setupStream('tx', { channels: [] }), /one or more/],
      [() => stream.readSync([new Float32Array(8)], { count: 5 }), /shorter/],
      [() => stream.readSync([new Float32Array(8)], { offset: 3, count: 2 }), /shorter/],
      [() => stream.readSync([new Float32Array(8), new Float32Array(8)]), /one buffer for each channel/],
      [() => stream.readSync([new Int16Array(8)]), /Float32Array/],
      [() => stream.writeSync([new Float32Array(8)]), /cannot write an RX stream/],
      [() => stream.activate({ timeNs: 1n }), /NOT_SUPPORTED/],
    ]) {
      expect(misuse).toThrow(message);
    }
  });

  it('gives a result or an error for any arguments to any blocking call', async () => {
    const wild = fc.constantFrom(
      ...[undefined, null, true, -1, 0, 1, 0.5, 1e6, 2 ** 31, 1e300, NaN, 0n, -(2n ** 63n), 2n ** 63n - 1n],
      ...[
        '',
        'rx',
        'tx',
        'loss',
        'PGA',
        '\0%s',
        [],
        [0, 0],
        [[[]]],
        {},
        { a: 1 },
        { channels: [1, 0] },
        { format: 'CS8' },
      ],
      ...[[new Float32Array(8)], [new Float32Array(0)], { count: 2 ** 31, timeoutMs: 0 }, { offset: -1 }],
    );
    const device = await openVirtual('lime');
    const [receiving, sending] = ['rx', 'tx'].map((direction) => device.setupStream(direction));
    const calls = [device, device.channel('rx'), device.channel('tx', 1), receiving, sending].flatMap(
      (target) =>
        Object.getOwnPropertyNames(Object.getPrototypeOf(target))
          .filter((name) =>
            /^(get|set|list|has|readS[es]|writeSetting|(de)?activate|readSync|writeSync)/.test(name),
          )
          .map((name) => (args) => target[name](...args)),
    );
    let refusals = 0;
    fc.assert(
      fc.property(fc.nat(calls.length - 1), fc.array(wild, { maxLength: 3 }), (which, args) => {
        try {
          calls[which](args);
        } catch (error) {
          expect(error).toBeInstanceOf(Error);
          refusals++;
        }
      }),
      { numRuns: 4000 },
    );
    expect([refusals > 500, refusals < 3500, device.channel('rx').listAntennas().length > 0]).toEqual([
      true,
      true,
      true,
    ]);
  });

  it('sends a timed burst on two channels and receives it, off the JavaScript thread', async () => {
    const device = await openVirtual('b210', 'mix=1:0:0:1,snr=150,loss=-64,patience=20');
    const [rx, tx] = ['rx', 'tx'].map((direction) =>
      device.setupStream(direction, { channels: [0, 1], format: 'CS16' }),
    );
    const timeNs = device.getHardwareTime() + 400_000_000n;
    rx.activate({ timeNs, count: 1000 });
    const burst = [8000, -4000].map((level) => new Int16Array(200).fill(level));
    expect((await tx.write(burst, { timeNs, flags: StreamFlag.END_BURST })).status).toBe(100);

    const heard = [new Int16Array(2000), new Int16Array(2000)];
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    expect(await rx.read(heard, { timeoutMs: 30_000 })).toEqual({
      status: 1000,
      flags: StreamFlag.HAS_TIME | StreamFlag.END_BURST,
      timeNs,
    });
    clearInterval(timer);
    expect(turns).toBeGreaterThan(1);
    // The loop takes 40 samples.
    expect(heard.map((samples) => [78, 80, 278, 280].map((at) => Math.round(samples[at] / 100) + 0))).toEqual(
      [
        [0, 80, 80, 0],
        [0, -40, -40, 0],
      ],
    );
    const events = await Promise.all([tx.readStatus(), tx.readStatus(), tx.readStatus({ timeoutMs: 0 })]);
    expect(events).toMatchObject([
      { status: 0, channelMask: 1 },
      { status: 0, channelMask: 2 },
      { status: StreamStatus.TIMEOUT },
    ]);
  });

  it('survives closing twice, closing while reading, and a buffer that is taken away', async () => {
    const device = await Device.open(virtual('hackrf'));
    const stream = device.setupStream('rx');
    stream.activate();
    const buffer = new Float32Array(2 ** 18);
    const first = stream.read([buffer], { timeoutMs: 10_000 });
    await Promise.resolve();
    structuredClone(buffer, { transfer: [buffer.buffer] });
    await expect(first).rejects.toThrow(/shorter/);
    stream.deactivate();
    const reading = expect(stream.read([new Float32Array(64)], { timeoutMs: 1e6 })).rejects.toThrow(/closed/);
    await Promise.all([device.close(), device.close(), stream.close(), reading]);
    expect(() => device.getDriverKey()).toThrow(/closed/);
  });

  it('passes the log on', async () => {
    const lines = [];
    const stop = soapy.onLog((...entry) => lines.push(entry));
    await openVirtual('b210', 'skow=1');
    stop();
    expect(lines).toEqual([['warning', 'the virtual radio ignores the unknown argument skow']]);
  });

  const reader = `
    const { Device } = await import(${entry()});
    const device = await Device.open('${virtual('lime', 'summary=1')}');
    const stream = device.setupStream('rx');`;
  it.each([
    ['the script ends', reader, 0],
    [
      'process.exit() interrupts a read',
      `${reader} stream.read([new Float32Array(8)], { timeoutMs: 1e6 }); setTimeout(() => process.exit(7), 20);`,
      7,
    ],
    [
      'a worker is ended inside a read',
      `import { Worker } from 'node:worker_threads';
       const source = ${JSON.stringify(`(async () => { ${reader} require('node:worker_threads').parentPort.postMessage(0); for (;;) stream.readSync([new Float32Array(8)]); })()`)};
       const worker = new Worker(source, { eval: true, execArgv: [] }).on('message', () => worker.terminate());`,
      0,
    ],
  ])('closes the device when %s', async (_, source, status) => {
    const result = await runScript(source);
    expect(result.status, result.stderr).toBe(status);
    expect(closingSummary(result.stderr).bursts).toBe(0);
  });
});
