import { expect, it } from 'vitest';
import { describeChannel } from '../../src/channel/description.js';

it.each([
  [{ profile: 'flat' }, 'flat Rayleigh'],
  [{ profile: 'flat', ricianKDb: 10 }, 'flat Rician, K = 10 dB'],
  [{ profile: 'epa', dopplerHz: 5, txCorrelation: 0.9 }, 'EPA, Doppler 5 Hz, TX correlation 0.9'],
  [{ profile: 'awgn', trace: 123, cfoHz: 100 }, 'replayed channel, cfo 100'],
])('a figure calls the channel %j %s', (channel, words) => expect(describeChannel(channel)).toBe(words));
