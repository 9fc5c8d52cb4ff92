import { ChannelEmulator } from '../../channel/emulator.js';
import type { ChannelSettings } from '../../channel/settings.js';
import { sampleCount } from '../../dsp/samples.js';
import { Pacer } from '../pacer.js';
import { RingFeeder, WARM_UP_SECONDS } from '../ring-feeder.js';
import { SampleRing } from '../sample-ring.js';
import { runThread } from '../thread.js';
import type { EmulatorWorkerSettings } from './emulator-radio.js';

await runThread<EmulatorWorkerSettings, ChannelSettings>(
  ({ setup, settings, realTime, state, ...rings }, owner) => {
    const emulator = new ChannelEmulator(setup, settings);
    const source = new SampleRing(rings.transmitRing);
    const feeder = new RingFeeder(
      new SampleRing(rings.receiveRing),
      realTime,
      state,
      WARM_UP_SECONDS * setup.sampleRateHz,
    );
    const pacer = new Pacer(setup.sampleRateHz);
    while (!feeder.stopped && !source.drained && !source.abandoned) {
      for (let change; (change = owner.nextCommand());) emulator.update(change);
      const block = source.peek(50);
      if (!block) continue;
      const output = emulator.process(block.samples);
      source.release();
      if (realTime) pacer.wait(sampleCount(output));
      feeder.write(output);
    }
    feeder.write(emulator.flush());
  },
);
