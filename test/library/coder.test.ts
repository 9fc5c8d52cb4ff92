import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import {
  analyseCode,
  compare,
  getCode,
  parseCode,
  simulate,
  SpaceTimeCoder,
  TrislotError,
} from '../../src/index.js';

const bitsOf = (value, count) => Uint8Array.from({ length: count }, (_, bit) => (value >> bit) & 1);
const uniform = (random, length) => Float32Array.from({ length }, () => 2 * random.uniform() - 1);

/** Y = X·H, written apart from the product's own. */
function through(sent, channel, rxAntennas, slots) {
  const pathValues = 2 * rxAntennas * sent.length;
  return Array.from({ length: rxAntennas }, (_, rx) => {
    const heard = new Float32Array(sent[0].length);
    sent.forEach((x, tx) => {
      for (let i = 0; i < x.length; i += 2) {
        const at = ((Math.floor(i / 2 / slots) * pathValues) % channel.length) + 2 * (rx * sent.length + tx);
        heard[i] += x[i] * channel[at] - x[i + 1] * channel[at + 1];
        heard[i + 1] += x[i] * channel[at + 1] + x[i + 1] * channel[at];
      }
    });
    return heard;
  });
}

describe('the space-time coder', () => {
  it("sends Alamouti's matrix", () => {
    const [first, second] = new SpaceTimeCoder({ code: 'alamouti' }).encode([0, 1, 1, 1]);
    expect([...first.subarray(2)]).toEqual([-second[0], second[1]]);
    expect([...second.subarray(2)]).toEqual([first[0], -first[1]]);
    expect([...first, ...second].map(Math.abs)).toEqual(Array(8).fill(expect.closeTo(0.5, 6)));
  });

  it.each([
    ['trislot', 'qpsk', 1],
    ['abbasi', '8psk', 2],
    ['golden', 'qpsk', 2],
  ])('gives %s with %s on %d antenna(s) the soft bits of brute force', (code, mod, rxAntennas) => {
    const coder = new SpaceTimeCoder({ code, mod });
    const random = new Random(1, code);
    const channel = uniform(random, 4 * rxAntennas);
    const heard = Array.from({ length: rxAntennas }, () => uniform(random, 2 * coder.slots));
    const least = Array.from({ length: coder.bitsPerCodeword }, () => [Infinity, Infinity]);
    for (let word = 0; word < 2 ** coder.bitsPerCodeword; word++) {
      const bits = bitsOf(word, coder.bitsPerCodeword);
      const distance = through(coder.encode(bits), channel, rxAntennas, coder.slots)
        .flatMap((antenna, rx) => [...antenna].map((value, i) => (value - heard[rx][i]) ** 2))
        .reduce((sum, square) => sum + square);
      bits.forEach((bit, place) => (least[place][bit] = Math.min(least[place][bit], distance)));
    }
    expect([...coder.decodeSoft(heard, channel, 0.5)]).toEqual(
      least.map(([zero, one]) => expect.closeTo((one - zero) / 0.5, 3)),
    );
    expect([...coder.decodeHard(heard, channel)]).toEqual(least.map(([zero, one]) => Number(one < zero)));
  });

  it('recovers many codewords, each through a channel of its own', () => {
    const [coder, random, codewords] = [new SpaceTimeCoder({ mod: '16qam' }), new Random(2), 2100];
    const bits = Uint8Array.from({ length: codewords * coder.bitsPerCodeword }, () => random.below(2));
    const channel = uniform(random, 8 * codewords);
    const decided = coder.decodeHard(through(coder.encode(bits), channel, 2, coder.slots), channel);
    expect(Buffer.compare(decided, bits)).toBe(0);
  });

  it.each([
    ['bytes in place of bits', (coder) => coder.encode(new Uint8Array(6).fill(7))],
    ['part of a codeword', (coder) => coder.encode(new Uint8Array(5))],
    ['a channel of the wrong size', (coder) => coder.decodeHard([new Float32Array(6)], new Float32Array(8))],
    ['a NaN', (coder) => coder.decodeHard([new Float32Array(6).fill(NaN)], new Float32Array(4))],
    ['no noise power', (coder) => coder.decodeSoft([new Float32Array(6)], new Float32Array(4))],
  ])('refuses %s', (_, act) => expect(() => act(new SpaceTimeCoder())).toThrow(TrislotError));

  it('analyses a parsed code as it does the same one from the catalogue', () => {
    const { name, id, ...figures } = analyseCode(parseCode('x1, x2\n-x2*, x1*', { name: 'mine' }));
    expect([name, id >= 256]).toEqual(['mine', true]);
    expect(analyseCode(getCode('alamouti'))).toMatchObject({
      diversityOrder: 2,
      groups: figures.groups,
      minDeterminant: figures.minDeterminant,
    });
  });
});

describe('simulate', () => {
  // Two-branch combining with branch gains λ1 ≠ λ2: the mean of Q is Σ λi/(λi − λj) · ½(1 − √(γi/(1 + γi))).
  const correlatedBer = (ebn0, gains) =>
    gains.reduce(
      (sum, gain, i) =>
        sum + ((gain / (gain - gains[1 - i])) * (1 - Math.sqrt((ebn0 * gain) / (1 + ebn0 * gain)))) / 2,
      0,
    );

  it.each([
    [{ code: 'alamouti', channel: { txCorrelation: 0.8 } }, [0.9, 0.1]],
    [{ code: 'siso', rxAntennas: 2, channel: { rxCorrelation: 0.6 } }, [1.6, 0.4]],
  ])('meets the closed form of correlated antennas with %j', async (options, gains) => {
    const { points } = await simulate({
      ...options,
      chain: 'ideal',
      ebn0Db: 10,
      minErrors: 20_000,
      threads: 1,
    });
    expect(points[0].ber / correlatedBer(10, gains)).toBeCloseTo(1, 1);
    expect(points[0].berClosedForm).toBeNull();
  });

  it('refuses a sweep that is not numbers', () =>
    expect(simulate({ ebn0Db: '0:2:8' })).rejects.toThrow(TrislotError));
});

it('compare keeps two codes of one name apart', async () => {
  const code = ['x1, x2\n-x2*, x1*', 'x1, x1\nx2, -x2'].map((text) => parseCode(text, { name: 'mine' }));
  const notices = [];
  const results = await compare({ code, frames: 3, snrsDb: 30, onNotice: (line) => notices.push(line) });
  expect(results).toMatchObject({ complete: true, codes: [{ name: 'mine' }, { name: 'mine (2)' }] });
  expect(notices).toEqual([]);
});

describe('a code that a program has changed', () => {
  const doubled = (code) =>
    code.dispersion.map((matrix) => matrix.map((row) => row.map(([re, im]) => [2 * re, 2 * im])));

  it.each([
    [
      'keeps another code’s matrices for 16-QAM',
      () => ({ ...getCode('trislot'), dispersion: getCode('hybrid').dispersion }),
    ],
    ['has another power', () => ({ ...getCode('alamouti'), dispersion: doubled(getCode('alamouti')) })],
    ['has another shape', () => ({ ...getCode('alamouti'), dispersion: getCode('hybrid').dispersion })],
    ['has only matrices', () => ({ dispersion: getCode('alamouti').dispersion })],
  ])('is refused if it %s', (_, code) => {
    expect(() => new SpaceTimeCoder({ code: code(), mod: '16qam' })).toThrow('parseCode');
  });

  it('leaves the catalogue alone', () => {
    getCode('alamouti').name = 'mine';
    expect(getCode('alamouti').name).toBe('alamouti');
  });

  it('is not one that has only been copied or analysed', () => {
    for (const code of [
      JSON.parse(JSON.stringify(getCode('trislot'))),
      analyseCode('trislot', { mod: '16qam' }),
    ])
      expect(new SpaceTimeCoder({ code, mod: '16qam' }).encode(new Uint8Array(12))).toEqual(
        new SpaceTimeCoder({ mod: '16qam' }).encode(new Uint8Array(12)),
      );
  });
});

describe('compare, from a program,', () => {
  const brief = { frames: 2, snrsDb: 20, threads: 1 };

  it('keeps the matrices of a code that only shares a name with the catalogue', async () => {
    const code = parseCode('x1, x2 \n x2*, -x1*', { name: 'alamouti' });
    const { codes } = await compare({ ...brief, code: ['siso', code] });
    expect(codes.map(({ dispersion }) => dispersion)).toEqual([undefined, code.dispersion]);
  });

  it.each([
    [
      'throws',
      (error) => {
        throw error;
      },
    ],
    ['rejects', (error) => Promise.reject(error)],
  ])('gives back the error of a callback that %s, with the result', async (_, fail) => {
    const error = new Error('mine');
    await expect(compare({ ...brief, onFrame: () => fail(error) })).rejects.toBe(error);
    expect(error.result).toMatchObject({ format: 'trislot-compare', error: 'mine' });
  });
});
