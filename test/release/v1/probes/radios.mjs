import { keyedBy } from '../../build.mjs';
import { demoSession } from '../demo-session.mjs';

const B210 = 'driver=virtual,imitate=b210';

export default {
  async 'devices, with a stored profile'({ json }) {
    const { devices, virtualDevices, drivers } = await json(
      `devices --device ${B210} --profile profile.json`,
    );
    const [{ details }] = devices;
    return {
      profile: details.profile,
      imitations: keyedBy(virtualDevices, ({ arguments: { imitate } }) => imitate, Boolean),
      shape: { devices, virtualDevices, drivers },
    };
  },

  doctor: async ({ json }) => ({ shape: await json(`doctor --device ${B210} --freq 915M --rate 500k`) }),

  async 'the demo on a radio'(build) {
    const flags = `--device ${B210} --freq 915M --rate 500k --payload 200 --tx-gain 60`;
    const { transcript } = await demoSession(build, flags, { txGainsDb: [50, 51], rxGainsDb: [20] });
    const { txGainsDb, rxGainsDb } = transcript.changed.settings;
    const { source, ranges } = transcript.hello;
    return { txGainsDb, rxGainsDb, done: transcript.done, shape: { source, ranges } };
  },

  // The radio refuses a bad value only if the option reaches it.
  async 'each radio option of the library is read'({ entry }) {
    const { link, TrislotError } = await entry('.');
    const good = { device: B210, frequencyHz: 915e6, sampleRateHz: 5e5, frames: 1, payloadBytes: 20 };
    const second = { rxDevice: 'driver=virtual,imitate=rtlsdr' };
    // prettier-ignore
    const bad = [
      { frequencyHz: 9e10 }, { profile: 'none-such' }, { rxDevice: 'driver=virtual,imitate=none-such' },
      { rxProfile: 'none-such', ...second }, { txGainsDb: [1, 2, 3] }, { rxGainsDb: [1, 2, 3] }, { ppm: 1e6 },
      { rxPpm: 1e6, ...second }, { loOffsetHz: 1e12 }, { txPorts: ['none-such'] }, { rxPorts: ['none-such'] },
      { clockSource: 'none-such' }, { timeSource: 'none-such' },
    ];
    const isRefused = (options) =>
      link({ ...good, ...options }).then(
        () => false,
        (error) => error instanceof TrislotError,
      );
    const refused = { nothing: await isRefused({}) };
    for (const options of bad) refused[Object.keys(options)[0]] = await isRefused(options);
    return refused;
  },

  async 'the binding streams'({ entry }) {
    const soapy = await entry('./soapysdr');
    const device = await soapy.Device.open({ driver: 'virtual', imitate: 'b210' });
    try {
      const channel = device.channel('rx', 1);
      channel.setSampleRate(1e6);
      channel.setFrequency(915e6);
      channel.setGain(30);
      const queries = (object) => {
        const names = Object.getOwnPropertyNames(Object.getPrototypeOf(object));
        const isQuery = (name) => /^(get|list|has)/.test(name) && object[name].length === 0;
        return keyedBy(names.filter(isQuery), String, (name) => object[name]());
      };
      const stream = device.setupStream('rx', { channels: [1], format: 'CS16', args: {} });
      stream.activate();
      const read = await stream.read([new Int16Array(200)], { offset: 10, count: 50, timeoutMs: 1000 });
      return {
        settings: [channel.getSampleRate(), Math.round(channel.getFrequency() / 1e3), channel.getGain()],
        count: read.status,
        helpers: [soapy.parseArguments('a=1,b=2'), soapy.statusName(-4), soapy.ticksToTimeNs(3n, 1e6)],
        shape: {
          ...{ read, handle: stream.handle, library: soapy.libraryInfo() },
          ...{ channel: queries(channel), key: device.getHardwareKey() },
        },
      };
    } finally {
      await device.close();
    }
  },
};
