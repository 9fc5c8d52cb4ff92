import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Downconverter, takeSamples, Upconverter } from '../../src/conditioning/converters.js';
import { Random } from '../../src/dsp/random.js';
import { resample } from '../../src/dsp/filters/resampler.js';
import { designFilter } from '../../src/dsp/filters/resampler-filter.js';
import { joinSamples, sampleCount, sliceSamples } from '../../src/dsp/samples.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';

const PLAIN = { sampleRateHz: 1, linkRateHz: 1, signalOffsetHz: 0, swapsIq: false, halfBand: 28.5 / 64 };
/** At the link's rate: past the longest filter's reach. */
const EDGE = 100;

/** exp(2πj·f·n), or the same with I and Q exchanged. */
function tone(cyclesPerSample, count, swapsIq = false) {
  return Float32Array.from({ length: 2 * count }, (_, i) =>
    Math.cos(2 * Math.PI * (cyclesPerSample * (i >> 1) - ((i & 1) ^ Number(swapsIq)) / 4)),
  );
}

function noise(count, seed = 1) {
  const random = new Random(seed);
  return Float32Array.from({ length: 2 * count }, () => random.gaussian());
}

function convert(converter, samples, cuts = [Infinity]) {
  const blocks = [];
  const keep = (block) => blocks.push(block.map((antenna) => antenna.slice()));
  for (let at = 0, turn = 0; at < sampleCount(samples); turn++)
    keep(converter.process(sliceSamples(samples, at, (at += cuts[turn % cuts.length]))));
  keep(converter.flush());
  return joinSamples(blocks);
}

/** The largest error of any sample away from the ends. */
function worstErrorDb(actual, expected, edge) {
  let worst = 0;
  for (let i = 2 * edge; i < actual.length - 2 * edge; i += 2)
    worst = Math.max(worst, Math.hypot(actual[i] - expected[i], actual[i + 1] - expected[i + 1]));
  expect(actual.length).toBeGreaterThan(4 * edge + 100);
  return 20 * Math.log10(worst);
}

const share = (min, max) => fc.double({ min, max, noNaN: true });
const inBand = fc.oneof(fc.constantFrom(-1, 1), share(-1, 1));
const placements = fc
  .record({
    sampleRateHz: fc.oneof(
      fc.constantFrom(0.91, 1, 1.0001, 1.024, 1.2, 2, 3.072, 30.72),
      share(Math.log(0.91), Math.log(70)).map(Math.exp),
    ),
    halfBand: fc.constantFrom(36.5 / 128, 26.5 / 64, 28.5 / 64),
    offset: share(-1, 1),
    swapsIq: fc.boolean(),
  })
  .map(({ offset, ...rest }) => ({
    ...PLAIN,
    ...rest,
    signalOffsetHz: offset * (rest.sampleRateHz / 2 - rest.halfBand),
  }));

describe('the converters, against closed forms', () => {
  it('bring a tone down with an error under −50 dB', () => {
    const property = fc.property(placements, inBand, (placement, place) => {
      const { sampleRateHz, signalOffsetHz, halfBand, swapsIq } = placement;
      const input = tone(
        (signalOffsetHz + place * halfBand) / sampleRateHz,
        Math.ceil(400 * sampleRateHz),
        swapsIq,
      );
      const [output] = convert(new Downconverter(placement, 1), [input]);
      expect(worstErrorDb(output, tone(place * halfBand, 402), EDGE)).toBeLessThan(-50);
    });
    fc.assert(property, { numRuns: 200, seed: 1 });
  });

  it('take a tone up with an error under −50 dB, images included', () => {
    const property = fc.property(placements, inBand, (placement, place) => {
      const { sampleRateHz, signalOffsetHz, halfBand, swapsIq } = placement;
      const [output] = convert(new Upconverter(placement, 1), [tone(place * halfBand, 400)]);
      const expected = tone((signalOffsetHz + place * halfBand) / sampleRateHz, output.length / 2, swapsIq);
      expect(worstErrorDb(output, expected, Math.ceil(EDGE * sampleRateHz))).toBeLessThan(-50);
    });
    fc.assert(property, { numRuns: 200, seed: 2 });
  });

  it.each([1.2, 2, 3.072, 12.5, 999.9])(
    'keep what would alias into the band under −50 dB, at a ratio of %d',
    (ratio) => {
      const nearest = 1 - PLAIN.halfBand;
      for (const toneHz of [nearest, nearest + 0.01, nearest + 0.03, 1, 1.3, ratio / 2].filter(
        (hz) => hz <= ratio / 2,
      )) {
        const converter = new Downconverter({ ...PLAIN, sampleRateHz: ratio }, 1);
        const [output] = convert(converter, [tone(toneHz / ratio, Math.ceil(100 * ratio))]);
        expect(worstErrorDb(output, new Float32Array(output.length), 22)).toBeLessThan(-50);
      }
    },
  );
});

describe('the converters, as streams', () => {
  it('give the same samples however the stream is cut, and leave their input alone', () => {
    const cutting = fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1 });
    const kinds = fc.constantFrom(Downconverter, Upconverter);
    const property = fc.property(placements, cutting, kinds, (placement, cuts, Kind) => {
      const input = [noise(900, 1), noise(900, 2)];
      const bytesOf = (samples) => Buffer.concat(samples.map((antenna) => Buffer.from(antenna.buffer)));
      const [whole, cut] = [undefined, cuts].map((way) => convert(new Kind(placement, 2), input, way));
      expect(bytesOf(cut).equals(bytesOf(whole))).toBe(true);
      expect(bytesOf(input).equals(bytesOf([noise(900, 1), noise(900, 2)]))).toBe(true);
      const ratio = Kind === Upconverter ? placement.sampleRateHz : 1 / placement.sampleRateHz;
      expect(Math.abs(sampleCount(whole) - 900 * ratio)).toBeLessThan(1.001);
    });
    fc.assert(property, { numRuns: 60, seed: 3 });
  });

  it.each([Downconverter, Upconverter])('hand back the very input when nothing is asked', (Kind) => {
    const [converter, input] = [new Kind(PLAIN, 1), [noise(10)]];
    expect(converter.process(input)).toBe(input);
    expect(sampleCount(converter.flush())).toBe(0);
  });

  it.each([1, 1001, 2 ** 36 + 5])('keep time across a gap of %d samples', (lost) => {
    const converter = new Downconverter({ ...PLAIN, sampleRateHz: 2.5, signalOffsetHz: 0.625 }, 1);
    const input = tone(0.25 + 1 / 16, 2000);
    const made = sampleCount(convert(converter, [input.subarray(0, 2 * 777)]));
    const resumesAt = made + converter.skip(lost);
    expect(resumesAt).toBe(Math.ceil((777 + lost) / 2.5));
    // The tone repeats every 16 samples of the input, and every 32 of the output.
    const [output] = convert(converter, [input.subarray(2 * ((777 + lost) % 16))]);
    expect(worstErrorDb(output, tone(5 / 32, 900).subarray(2 * (resumesAt % 32)), EDGE)).toBeLessThan(-50);
  });

  it('take a value that is no number as 0', () => {
    const spoilt = (value) => [noise(300).fill(value, 301, 302)];
    const [clean, ...others] = [0, NaN, -Infinity, 3e38].map((value) =>
      convert(new Downconverter({ ...PLAIN, sampleRateHz: 1.5 }, 1), spoilt(value)),
    );
    for (const other of others) expect(other).toEqual(clean);
  });
});

describeNative('native conditioning kernels', () => {
  it.each([0.375, 1 + 2 ** -12, 3, 7.3125 + 2 ** -30])(
    'resample as the portable one does, at a step of %d',
    (step) => {
      const run = (kernel) => {
        const output = new Float32Array(2 * 57);
        kernel(noise(1000), { first: 3, fraction: 0.25 }, step, designFilter(step, 0.42), output);
        return output;
      };
      expectSameOnAllKernels(resample, run, 1e-5);
    },
  );

  it.each([0, 1])('copy as the portable one does, with swapsIq %d', (swapsIq) => {
    const run = (kernel) => {
      const values = noise(21).fill(NaN, 4, 5).fill(1e20, 41);
      kernel(values, swapsIq, values);
      expect(values.every(Number.isFinite)).toBe(true);
      return values;
    };
    expectSameOnAllKernels(takeSamples, run);
  });
});
