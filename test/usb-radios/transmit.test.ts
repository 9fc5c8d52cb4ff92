import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { transmit } from '../../dist/index.js';
import {
  DEVICES,
  describeRealDrivers,
  folderFor,
  LONG_BUFFER_CLOCK,
  jobsOver,
  trislotOver,
} from './harness.js';
import { expectTransmitted, FREQUENCY_HZ, only, openings, RATE_HZ, TRANSMITTERS, TUNING } from './record.js';

const FRAMES = 5;

/** From the first non-zero sample to the last, when the same frames go to a file in place of a radio. */
async function signalSamplesOf(code, folder) {
  const outputPath = join(folder, `${code}.cf32`);
  const { samplesSent } = await transmit({ code, frames: FRAMES, sampleRateHz: RATE_HZ, outputPath });
  const values = new Float32Array(new Uint8Array(readFileSync(outputPath)).buffer);
  const sampleAt = (index) => Math.floor((index * samplesSent) / values.length);
  return sampleAt(values.findLastIndex(Boolean)) - sampleAt(values.findIndex(Boolean)) + 1;
}

function expectAllPlayed(opening, chains, signalSamples) {
  const played = only(opening, 'txTotal').map((total) => total.signalSamples);
  expect(played.slice(0, chains)).toEqual(Array(chains).fill(signalSamples));
}

describeRealDrivers('transmitting through the real drivers', () => {
  describe.concurrent.each(Object.keys(TRANSMITTERS))('%s', (radio) => {
    const { chains, cableGainDb } = TRANSMITTERS[radio];
    const code = chains > 1 ? 'trislot' : 'siso';
    const env = radio === 'hackrf' ? LONG_BUFFER_CLOCK : {};
    const command = `tx --device ${DEVICES[radio]} ${TUNING}`;

    it('plays every sample of a short run, at the lowest gain', async (context) => {
      const { status, stderr, events } = await trislotOver(
        radio,
        `${command} --code ${code} --frames ${FRAMES}`,
        { env },
      );
      expect(status, stderr).toBe(0);
      const [opening] = openings(events, radio);
      expectTransmitted(opening, { chains });
      expectAllPlayed(opening, chains, await signalSamplesOf(code, folderFor(context)));
    });

    it('falls silent on Ctrl-C, after sending on one antenna at the gain given', async () => {
      const { signal, events } = await trislotOver(radio, `${command} --code siso --tx-gain ${cableGainDb}`, {
        onEvent: ({ event }, child) => event === 'signal' && child.kill('SIGINT'),
      });
      expect(signal).not.toBe('SIGKILL');
      expectTransmitted(openings(events, radio)[0], { chains: 1, gainDb: cableGainDb });
    });

    // The order matters: drivers remember gains and mutes from one open to the next.
    it('does the same when opened again in one process', async (context) => {
      const tuned = { device: DEVICES[radio], frequencyHz: FREQUENCY_HZ, sampleRateHz: RATE_HZ };
      const short = ['transmit', { ...tuned, code, frames: FRAMES }];
      const endless = ['transmit', { ...tuned, code: 'siso', txGainsDb: [cableGainDb] }];
      let finished = 0;
      const onEvent = ({ event, chain }, child) => {
        if (event === 'txTotal' && chain === 0) finished++;
        if (event === 'signal' && finished === 2) child.kill('SIGUSR2');
      };
      const { status, stderr, events } = await jobsOver(radio, [short, short, endless, short], {
        env,
        onEvent,
      });
      expect(status, stderr).toBe(0);

      const [first, second, stopped, afterLoud] = openings(events, radio);
      const signalSamples = await signalSamplesOf(code, folderFor(context));
      for (const opening of [first, second, afterLoud]) {
        expectTransmitted(opening, { chains });
        expectAllPlayed(opening, chains, signalSamples);
      }
      expectTransmitted(stopped, { chains: 1, gainDb: cableGainDb });
    });
  });
});
