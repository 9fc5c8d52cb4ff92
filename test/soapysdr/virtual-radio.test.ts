// The imitations must fail the code that the real drivers fail, or passing on them would mean nothing.
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { StreamFlag, StreamStatus } from '../../src/radio/soapysdr/index.js';
import { describeSoapy, openVirtual, runScript, virtual } from '../support/soapysdr.js';

const { END_BURST, HAS_TIME } = StreamFlag;
const { TIMEOUT, OVERFLOW, TIME_ERROR, UNDERFLOW, STREAM_ERROR, NOT_SUPPORTED } = StreamStatus;
const both = { channels: [0, 1] };
const patient = { timeoutMs: 10_000 };
const block = (count, channels = 1, level = 0.5) =>
  Array.from({ length: channels }, () => new Float32Array(2 * count).fill(level));
const sensor = (device, key) => Number(device.readSensor(key));

describeSoapy('the virtual B210', () => {
  it('refuses unequal channel counts, and an untimed start of two', async () => {
    const device = await openVirtual('b210');
    const rx = device.setupStream('rx', both);
    expect(() => device.setupStream('tx')).toThrow(/1 TX with 2 RX/);
    expect(() => rx.activate()).toThrow(/start time/);
  });

  it('gives an error and no data for a start time that assumes a clock at zero', async () => {
    const rx = (await openVirtual('b210')).setupStream('rx', both);
    rx.activate({ timeNs: 1_000_000_000n });
    expect([1, 2].map(() => rx.readSync(block(10, 2), { timeoutMs: 5 }).status)).toEqual([
      STREAM_ERROR,
      TIMEOUT,
    ]);
  });

  it('reports rates only up to its present clock', async () => {
    expect((await openVirtual('b210')).channel('rx').getSampleRateRange()[0].maximum).toBe(16e6);
  });

  it('opens its filters when a second channel lowers the clock, and reports the old width', async () => {
    const device = await openVirtual('b210');
    const channel = device.channel('rx');
    channel.setSampleRate(1e6);
    channel.setBandwidth(1.25e6);
    expect([device.getMasterClockRate(), sensor(device, 'rxFilterHz')]).toEqual([32e6, 1.25e6]);
    device.setupStream('tx', both);
    expect([channel.getBandwidth(), sensor(device, 'rxFilterHz')]).toEqual([1.25e6, 16e6]);
  });

  it('accepts a late burst, drops it and reports it for each channel', async () => {
    const device = await openVirtual('b210');
    const tx = device.setupStream('tx', both);
    expect(tx.writeSync(block(100, 2), { timeNs: device.getHardwareTime() - 1000n })).toMatchObject({
      status: 100,
      flags: 0,
    });
    expect([tx.readStatusSync(), tx.readStatusSync()]).toMatchObject(
      [1, 2].map((channelMask) => ({ status: TIME_ERROR, channelMask })),
    );
    expect(sensor(device, 'samplesSent')).toBe(0);
    expect(tx.writeSync(block(0, 2), { flags: END_BURST }).status).toBe(TIMEOUT);
  });

  it('starts its chains apart unless given a time', async () => {
    const device = await openVirtual('b210', 'mix=1:0:0:1,snr=150,loss=-64,patience=20');
    const [rx, tx] = ['rx', 'tx'].map((direction) => device.setupStream(direction, both));
    rx.activate({ timeNs: device.getHardwareTime() + 200_000_000n });
    const heard = block(8000, 2);
    await rx.read(heard, patient);
    tx.writeSync(block(500, 2), { flags: END_BURST });
    const starts = [-1, -1];
    for (let first = 0; starts.includes(-1); first += 16000) {
      await rx.read(heard, patient);
      heard.forEach((samples, index) => {
        const at = samples.findIndex((value) => value > 0.4);
        if (starts[index] < 0 && at >= 0) starts[index] = first + at;
      });
    }
    expect(starts[1] - starts[0]).toBeGreaterThan(32);
  });

  it.each([
    [0, true],
    [20, false],
  ])('with a patience of %i s, a stalled host overflows and underflows: %s', async (patience, fails) => {
    const device = await openVirtual('b210', `patience=${patience}`);
    const [rx, tx] = ['rx', 'tx'].map((direction) => device.setupStream(direction));
    rx.activate();
    tx.writeSync(block(1000));
    await sleep(100);
    expect(rx.readSync(block(10), { timeoutMs: 0 }).status === OVERFLOW).toBe(fails);
    expect(tx.readStatusSync({ timeoutMs: 0 }).status === UNDERFLOW).toBe(fails);
  });
});

describeSoapy('the virtual bladeRF', () => {
  it('refuses 2 TX with 1 RX by default, and opens with AGC', async () => {
    const device = await openVirtual('bladerf2');
    device.setupStream('tx', both);
    expect(() => device.setupStream('rx')).toThrow(/agree on the use of timestamps/);
    expect(device.channel('rx').getGainMode()).toBe(true);
  });

  it('claims times that never move with two channels', async () => {
    const rx = (await openVirtual('bladerf2')).setupStream('rx', both);
    rx.activate();
    for (let read = 0; read < 2; read++)
      expect(await rx.read(block(5000, 2), patient)).toEqual({ status: 4096, flags: HAS_TIME, timeNs: 0n });
  });

  it.each([
    ['0.15.0', 1000, [254, OVERFLOW, 254]],
    ['0.15.0', 254, [254, 254, 254]],
    ['0.15.2', 1000, [1000, 1000, 1000]],
  ])('with FPGA %s, timed reads of %i samples on two channels give %j', async (version, count, results) => {
    const device = await openVirtual('bladerf2', `patience=20,fpga_version=${version}`);
    const rx = device.setupStream('rx', { ...both, args: 'meta=meta' });
    rx.activate();
    expect(results.map(() => rx.readSync(block(count, 2), patient).status)).toEqual(results);
    expect(device.getHardwareInfo().fpga_version).toBe(version);
  });

  it.each([
    ['0.4.1', '0.15.3', ['buffers', 'buflen', 'transfers'], 8],
    ['0.4.1', '0.16.0', ['buffers', 'buflen', 'transfers'], 0],
    ['0.4.2', '0.15.3', ['buffers', 'buflen', 'transfers', ''], 0],
  ])('driver %s with FPGA %s lists %j, and meta=normal leaves %i gaps', async (driver, fpga, keys, gaps) => {
    const device = await openVirtual('bladerf2', `driver_version=${driver},fpga_version=${fpga}`);
    device.setupStream('tx', { ...both, args: 'meta=normal' }).writeSync(block(2048, 2));
    const listed = device.channel('tx').getStreamArgsInfo();
    expect([listed.map(({ key }) => key), sensor(device, 'messageGaps')]).toEqual([keys, gaps]);
  });

  it('rounds its lowest gain out of range, and is then 80 dB too loud on the next opening', async () => {
    const loudestDb = async (gainDb) => {
      const device = await openVirtual('bladerf2');
      const channel = device.channel('tx');
      channel.setGain(gainDb ?? channel.getGainRange().minimum);
      device.setupStream('tx').writeSync(block(4096));
      const gainsDb = [channel.getGain(), sensor(device, 'loudestGainDb')];
      await device.close();
      return gainsDb;
    };
    // The state of the muting lasts as long as the process, so the first opening only makes it known.
    await loudestDb(0);
    expect(await loudestDb()).toEqual([-24, 56]);
    expect(await loudestDb(-23)).toEqual([-23, -23]);
  });

  it('takes more than its buffers hold, and drops it all on closing', async () => {
    const device = await openVirtual('bladerf2', 'patience=20');
    device.channel('tx').setSampleRate(520834);
    const tx = device.setupStream('tx', { args: 'meta=normal,buffers=4' });
    for (let buffers = 0; buffers < 10; buffers++) tx.writeSync(block(4096), patient);
    tx.deactivate();
    expect(sensor(device, 'samplesDropped')).toBe(0);
    tx.closeSync();
    expect(sensor(device, 'samplesDropped')).toBeGreaterThan(0);
  });

  it('holds a part-filled buffer back despite END_BURST, and wraps +1.0', async () => {
    const device = await openVirtual('bladerf2');
    device.setupStream('tx', both).writeSync(block(3000, 2, 1), { flags: END_BURST });
    expect([sensor(device, 'samplesSent'), sensor(device, 'valuesPastFullScale')]).toEqual([2048, 12000]);
  });
});

describeSoapy('the virtual LimeSDR', () => {
  async function openLime(extras) {
    const device = await openVirtual('lime', extras);
    device.channel('rx').setSampleRate(1e6);
    return device;
  }

  it('needs a rate, and has the MTUs of the driver', async () => {
    const device = await openVirtual('lime');
    const rx = device.setupStream('rx', both);
    expect(() => rx.activate()).toThrow(/sample rate/);
    expect([rx.getMtu(), device.setupStream('tx', { ...both, args: 'latency=0' }).getMtu()]).toEqual([
      2040, 0,
    ]);
  });

  it('has no clock without RX, raises a false first status, and queues seconds of samples', async () => {
    const device = await openLime();
    const tx = device.setupStream('tx');
    tx.activate();
    expect([device.getHardwareTime(), tx.readStatusSync().status]).toEqual([0n, TIME_ERROR]);
    expect(tx.writeSync(block(10), { timeNs: 0n }).status).toBe(TIME_ERROR);
    expect(tx.writeSync(block(2e6), { timeoutMs: 1, flags: END_BURST }).status).toBe(2e6);
  });

  it('leaves a carrier on after a burst that does not end in zeros, and never reports the end', async () => {
    const device = await openLime();
    const tx = device.setupStream('tx');
    tx.activate();
    tx.readStatusSync();
    tx.writeSync(block(100), { flags: END_BURST });
    expect(tx.readStatusSync({ timeoutMs: 30 }).status).toBe(TIMEOUT);
    tx.closeSync();
    expect(sensor(device, 'carriersLeftOn')).toBe(1);
  });

  it.each([
    [20, -12, 20 * Math.log10(5 / 20)],
    [23, -12, 20 * Math.log10(6 / 23)],
    [24, 31, 32 + 20 * Math.log10(21 / 24)],
    [23, 30, 30],
  ])('with an amplifier whose 0 dB is code %i, %i dB becomes %d', async (code, askedDb, gainDb) => {
    const channel = (await openLime(`iamp=${code}`)).channel('tx');
    channel.setGain(askedDb);
    expect(channel.getGain()).toBeCloseTo(gainDb, 6);
  });

  it('grows louder when its transmit filter is set', async () => {
    const channel = (await openLime('iamp=39')).channel('tx');
    channel.setGain(-12);
    channel.setBandwidth(5e6);
    expect(channel.getGain()).toBeCloseTo(20 * Math.log10(11 / 39), 6);
  });

  it.each([
    ['', 2],
    ['skipCal=true', 0],
  ])('starting two receive channels with "%s" sends %i calibration tones', async (args, tones) => {
    const device = await openLime();
    device.setupStream('rx', { ...both, args }).activate();
    expect(sensor(device, 'calibrationTones')).toBe(tones);
  });

  it('shows an overflow only in the times', async () => {
    const rx = (await openLime('patience=0')).setupStream('rx', { args: 'bufferLength=8192' });
    rx.activate();
    await sleep(50);
    const { status, timeNs } = await rx.read(block(100), patient);
    expect([status, timeNs > 30_000_000n]).toEqual([100, true]);
  });
});

describeSoapy('the virtual one-antenna radios', () => {
  it('the Pluto fills one buffer at a time, has no status, and fails with +3', async () => {
    const tx = (await openVirtual('pluto', 'unplug_after=0.3,patience=0')).setupStream('tx');
    tx.activate();
    expect([1, 2].map(() => tx.writeSync(block(3000)).status)).toEqual([3000, 1096]);
    expect(tx.readStatusSync().status).toBe(NOT_SUPPORTED);
    await sleep(320);
    expect(tx.writeSync(block(3000)).status).toBe(3);
  });

  it.each([
    ['b210', 915e6],
    ['lime', 915e6],
    ['bladerf2', 916e6],
    ['pluto', 916e6],
    ['hackrf', 916e6],
    ['rtlsdr', 916e6],
  ])('OFFSET leaves %s at %d Hz', async (name, frequencyHz) => {
    const rx = (await openVirtual(name)).channel('rx');
    rx.setFrequency(915e6, { args: 'OFFSET=1e6' });
    expect(rx.getFrequency()).toBe(frequencyHz);
  });

  it.each(['pluto', 'hackrf'])('%s cuts a transmit gain to a whole number', async (name) => {
    const channel = (await openVirtual(name)).channel('tx');
    channel.setGain(10.9);
    expect(channel.getGain()).toBe(10);
  });

  it('the HackRF cancels what its ring has passed on to the transfers', async () => {
    const device = await openVirtual('hackrf', 'patience=20');
    const tx = device.setupStream('tx', { args: 'buffers=3' });
    tx.activate();
    // The ring of three takes the third buffer of zeros only once the signal has left it.
    for (const level of [0.5, 0, 0, 0])
      expect(tx.writeSync(block(131072, 1, level), patient).status).toBe(131072);
    tx.closeSync();
    expect(sensor(device, 'samplesDropped')).toBe(131072);
  });

  it('the HackRF is half duplex, and ignores END_BURST', async () => {
    const device = await openVirtual('hackrf');
    const [rx, tx] = ['rx', 'tx'].map((direction) => device.setupStream(direction));
    tx.activate();
    expect(() => rx.activate()).toThrow(/STREAM_ERROR/);
    tx.writeSync(block(1000), { flags: END_BURST });
    expect(sensor(device, 'samplesSent')).toBe(0);
  });
});

describeSoapy('a virtual driver that breaks down', () => {
  /** Runs `steps` in a process of its own, on a radio that has begun to receive. */
  const whileStreaming = (fault, steps) =>
    runScript(`
      const { Device } = await import(${JSON.stringify(pathToFileURL(packagePath('dist/radio/soapysdr/index.js')).href)});
      const { setTimeout: sleep } = await import('node:timers/promises');
      const device = await Device.open('${virtual('b210', 'patience=0', fault)}');
      await sleep(100);
      const rx = device.setupStream('rx');
      console.log('streaming');
      rx.activate();
      ${steps}`);

  it.each([
    ['abort_after=0.05', 'SIGABRT'],
    ['crash_after=0.05', 'SIGSEGV'],
  ])('%s ends the process with %s, outside any call', async (fault, signal) => {
    expect(await whileStreaming(fault, 'await sleep(5000);')).toMatchObject({
      stdout: 'streaming\n',
      signal,
    });
  });

  it.each([
    ['hang_after=0.05', 'rx.read([new Float32Array(20)], { timeoutMs: 1 })'],
    ['hang_on_close=1', 'device.close()'],
  ])('with %s, %s never returns', async (fault, call) => {
    const steps = `
      await sleep(100);
      console.log(await Promise.race([${call}, sleep(300, 'hung')]));
      process.kill(process.pid, 'SIGKILL');`;
    expect((await whileStreaming(fault, steps)).stdout).toBe('streaming\nhung\n');
  });
});
