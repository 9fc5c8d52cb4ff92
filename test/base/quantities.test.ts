import { describe, expect, it } from 'vitest';
import { parseQuantity } from '../../src/base/quantities.js';
import { parseModulation } from '../../src/stbc/constellation.js';

describe('quantities', () => {
  it.each([
    ['2.4G', 'frequency', 2.4e9],
    ['2.4 GHz', 'frequency', 2.4e9],
    ['915e6', 'frequency', 915e6],
    ['915mhz', 'frequency', 915e6],
    ['-1.5k', 'frequency', -1500],
    ['10 MS/s', 'sampleRate', 1e7],
    ['1.92Msps', 'sampleRate', 1920000],
    ['20dB', 'decibels', 20],
    ['500 ms', 'seconds', 0.5],
    ['4KiB', 'bytes', 4096],
    ['10%', 'ratio', 0.1],
  ])('%s is read', (text, dimension, value) => expect(parseQuantity('it', text, dimension)).toBe(value));

  it.each([
    ['2,4G', 'frequency', /ambiguous/],
    ['5m', 'seconds', /ambiguous/],
    ['20dBm', 'decibels', /cannot read/],
    ['', 'count', /cannot read/],
    ['0x10', 'count', /cannot read/],
    ['1e999', 'count', /cannot read/],
    ['1constructor', 'count', /cannot read/],
  ])('%s is refused', (text, dimension, message) =>
    expect(() => parseQuantity('it', text, dimension)).toThrow(message),
  );

  it('constellations have the names people use', () => {
    expect(['16-QAM', '4qam', 'QAM64', '8 PSK'].map(parseModulation)).toEqual([
      '16qam',
      'qpsk',
      '64qam',
      '8psk',
    ]);
  });
});
