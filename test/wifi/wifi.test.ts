import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { allocateSamples, joinSamples, sliceSamples } from '../../src/dsp/samples.js';
import { Channel, Receiver, Transmitter } from '../../src/index.js';
import { modulateSymbols } from '../../src/ofdm/transforms.js';
import { HT_SIGNAL_FIELD } from '../../src/waveforms/wifi/field.js';
import { crc8, packHtSignal } from '../../src/waveforms/wifi/headers.js';
import { aggregate, splitPsdu, wrapPayload } from '../../src/waveforms/wifi/mac.js';
import { modulatePpdu } from '../../src/waveforms/wifi/modulator.js';
import { connect, startDemo } from '../dashboard/support.js';
import { delivered, receiveAll, throughAir, upTo } from '../support/air.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeIf, describeWithFixtures, fixtures, SLOW } from '../support/requirements.js';

const PLAIN = { ht: false, rate: 0, shortGuard: false, stbc: false, aggregated: false };

function receive(samples) {
  const receiver = new Receiver({ waveform: 'wifi', rxAntennas: samples.length });
  return [...receiver.push(samples), ...receiver.flush()];
}

function impaired(samples, settings) {
  const channel = new Channel({ txAntennas: samples.length, ...settings });
  return joinSamples([channel.process(samples), channel.flush()]);
}

describeWithFixtures('802.11 from other transmitters', () => {
  const bytesOf = (name) => new Uint8Array(readFileSync(join(fixtures, 'wifi', name))).buffer;
  const expected = () =>
    Object.entries(JSON.parse(readFileSync(join(fixtures, 'wifi/expected.json'), 'utf8')));
  const load = (name) => [
    Float32Array.from(name.endsWith('cs8') ? new Int8Array(bytesOf(name)) : new Int16Array(bytesOf(name))),
  ];
  const hashesOf = (samples) =>
    receive(samples)
      .filter(({ ok }) => ok)
      .map(({ wifi }) => createHash('sha256').update(wifi.psdu).digest('hex'));

  it.each([0, -500e3, 500e3, 312.5e3])(
    'all 310 cabled frames and the STBC files decode byte for byte, %d Hz off',
    (cfoHz) => {
      expect(
        expected()
          .filter(([name]) => name.startsWith('cabled'))
          .flatMap(([, frames]) => frames),
      ).toHaveLength(310);
      for (const [name, frames] of expected()) {
        expect(hashesOf(impaired(load(name), { cfoHz })), name).toEqual(frames.map(({ sha256 }) => sha256));
      }
    },
  );

  it('each cabled frame decodes alone, cut to the sample or a little short', SLOW, () => {
    for (const [name, frames] of expected()) {
      const samples = load(name);
      const found = receive(samples).filter(({ ok }) => ok);
      expect(found, name).toHaveLength(frames.length);
      found.forEach(({ startSample, sampleCount }, index) => {
        for (const [early, late] of [
          [0, 0],
          [48, 1],
        ]) {
          expect(
            hashesOf(sliceSamples(samples, startSample + early, startSample + sampleCount - late)),
            name,
          ).toEqual([frames[index].sha256]);
        }
      });
    }
  });

  it('a real transmitter’s ramp does not spoil the short guard', () => {
    const short = receive(load('cabled/dot11n_7.2mbps.cs16')).filter(({ wifi }) => wifi.shortGuard);
    expect(short.length).toBeGreaterThan(5);
    expect(Math.max(...short.map(({ evmPercent }) => evmPercent))).toBeLessThan(4);
  });

  it('our transmitter matches the standard’s worked example to its three decimals', () => {
    const psdu = Buffer.from(Buffer.from(bytesOf('annex-g/psdu.hex')).toString().trim(), 'hex');
    const printed = new Float32Array(bytesOf('annex-g/frame.cf32'));
    const [ours] = modulatePpdu({ ...PLAIN, rate: 5 }, psdu, 0b1011101);
    expect(ours.length).toBe(printed.length - 2);
    // The example scales by 1/64, and averages the first sample of each field with the one before.
    const isEdge = (n) => n % (n < 320 ? 160 : 80) === 0;
    const errors = ours.map((value, i) =>
      isEdge(i >> 1) ? 0 : Math.abs((value * Math.sqrt(52)) / 16 - printed[i]),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(0.000501);
    expect(Buffer.from(receive([printed])[0].wifi.psdu)).toEqual(psdu);
  });

  it('our STBC frames match another transmitter’s, antennas summed', () => {
    const files = expected().filter(([name]) => name.startsWith('stbc') && !name.includes('offset'));
    expect(files).not.toEqual([]);
    for (const [name] of files) {
      const theirs = load(name);
      const [{ wifi, startSample }] = receive(theirs);
      const matches = upTo(127).flatMap((state) => {
        const [first, second] = modulatePpdu({ ht: true, rate: wifi.mcs, ...wifi }, wifi.psdu, state + 1);
        return upTo(7).map((shift) =>
          explainedShare(theirs[0].subarray(2 * (startSample + shift - 3)), first, second),
        );
      });
      expect(Math.max(...matches), name).toBeGreaterThan(0.999);
    }
  });
});

/** The share of `heard`, from the HT training on, that a complex mix of the two antennas explains. */
function explainedShare(heard, first, second) {
  const end = Math.min(first.length, 6000);
  const dot = (a, b) => {
    let [re, im] = [0, 0];
    for (let i = 2 * 560; i < end; i += 2) {
      re += a[i] * b[i] + a[i + 1] * b[i + 1];
      im += a[i + 1] * b[i] - a[i] * b[i + 1];
    }
    return [re, im];
  };
  const [[a], [b], c, u, v] = [
    dot(first, first),
    dot(second, second),
    dot(second, first),
    dot(heard, first),
    dot(heard, second),
  ];
  const cross = c[0] * (u[0] * v[0] + u[1] * v[1]) + c[1] * (u[1] * v[0] - u[0] * v[1]);
  return (
    (b * (u[0] ** 2 + u[1] ** 2) + a * (v[0] ** 2 + v[1] ** 2) - 2 * cross) /
    (a * b - c[0] ** 2 - c[1] ** 2) /
    dot(heard, heard)[0]
  );
}

describe('802.11 loopback', () => {
  const air = (options) => throughAir({ waveform: 'wifi', frames: 10, payloadBytes: 1000, ...options });

  it('carries every format', () => {
    const legacy = fc.record({ legacyMbps: fc.constantFrom(6, 9, 12, 18, 24, 36, 48, 54) });
    const ht = fc.record({
      mcs: fc.nat(7),
      stbc: fc.boolean(),
      shortGuard: fc.boolean(),
      ampdu: fc.constantFrom(undefined, 1, 3),
    });
    fc.assert(
      fc.property(
        fc.oneof(legacy, ht),
        fc.nat(2000),
        fc.integer({ min: -500e3, max: 500e3 }),
        fc.constantFrom(1, 2),
        (format, payloadBytes, cfoHz, rxAntennas) => {
          expect(
            delivered(air({ ...format, frames: 2, payloadBytes, rxAntennas, channel: { snrDb: 35, cfoHz } })),
          ).toEqual([0, 1]);
        },
      ),
      { numRuns: 200 },
    );
  });

  it.each([
    ['40 ppm on the longest frame', { legacyMbps: 6, payloadBytes: 4000 }, { snrDb: 6, clockOffsetPpm: 40 }],
    [
      '−40 ppm at the top rate',
      { mcs: 7, stbc: true, shortGuard: true, payloadBytes: 16000, ampdu: 5 },
      { snrDb: 28, clockOffsetPpm: -40 },
    ],
    [
      'DC as strong as the signal, on a subcarrier',
      { legacyMbps: 54 },
      { snrDb: 28, dcOffsetDb: 0, cfoHz: 312500 },
    ],
    [
      'echoes',
      { mcs: 5 },
      {
        snrDb: 30,
        echoes: [
          { delaySamples: 0, gain: [0.5, 0] },
          { delaySamples: 4.3, gain: [0, 0.8] },
          { delaySamples: 11, gain: [0.2, 0] },
        ],
      },
    ],
    ['either antenna dead', { mcs: 4, stbc: true }, { snrDb: 22, deadAntennas: [1] }],
    [
      'antennas in opposition',
      { mcs: 4, stbc: true },
      {
        snrDb: 20,
        gains: [
          [1, 0],
          [-1, 0],
        ],
      },
    ],
    ['a compressing amplifier', { legacyMbps: 36 }, { snrDb: 35, amplifierBackoffDb: 3 }],
    ['phase noise', { legacyMbps: 36 }, { snrDb: 30, phaseNoiseLinewidthHz: 300 }],
    [
      'a moving channel',
      { mcs: 3, stbc: true, payloadBytes: 3000 },
      { snrDb: 30, profile: 'epa', dopplerHz: 100 },
    ],
    // Within 2 dB of an ideal receiver's 10 % points of 0.9 and 18.3 dB, plus 1 dB to make errors rare.
    ['little signal at 6 Mbit/s', { legacyMbps: 6 }, { snrDb: 3.9, cfoHz: 1e5 }],
    ['little signal at 54 Mbit/s', { legacyMbps: 54 }, { snrDb: 21.3, cfoHz: 1e5 }],
  ])('survives %s', (_, format, channel) => expect(delivered(air({ ...format, channel }))).toEqual(upTo(10)));

  it('tells 802.11n from 802.11a while phase noise turns the headers', () => {
    const channel = { snrDb: 8, cfoHz: 7e4, phaseNoiseLinewidthHz: 5000 };
    expect(delivered(air({ mcs: 0, payloadBytes: 50, frames: 300, channel })).length).toBeGreaterThan(295);
  });

  it('finds nothing in noise', () => {
    expect(receive(impaired(allocateSamples(1, 1e7), { snrDb: 0 }))).toEqual([]);
  });

  it('keeps the good frames of a damaged aggregate', () => {
    const mpdus = wrapPayload({ content: 'bytes', sequence: 0, payload: new Random(1).bytes(301) }, 3);
    const psdu = aggregate(mpdus);
    psdu[1] ^= 1;
    const { mpdus: kept, intact } = splitPsdu(psdu, true);
    expect([kept.map((mpdu) => [...mpdu]), intact]).toEqual([mpdus.slice(1).map((mpdu) => [...mpdu]), false]);
  });
});

// What real captures hold is met in the shared stages, so our own frame must take it too.
describe.each([
  ['wifi', { mcs: 4 }, 64],
  ['trislot', { mod: '16qam', fec: '3/4' }, 80 + 100],
])('the shared stages, on %s', (waveform, format, settledSample) => {
  const send = (count) => {
    const transmitter = new Transmitter({ waveform, code: 'alamouti', ...format });
    return upTo(count).map((frame) => transmitter.send(new Random(frame).bytes(500)));
  };
  const okCount = (samples) => {
    const receiver = new Receiver({ waveform });
    return [...receiver.push(samples), ...receiver.flush()].filter(({ ok }) => ok).length;
  };

  it.each([30, 12, -12, -30])('take a gain that starts %d dB off and settles in the preamble', (gainDb) => {
    for (const [seed, frame] of send(10).entries()) {
      const gainSteps = [
        [0, gainDb],
        [settledSample - 25, -gainDb / 4],
        [settledSample, 0],
      ].map(([at, db]) => ({ startSample: at && 200 + at, gainDb: db }));
      expect(
        okCount(
          impaired(joinSamples([allocateSamples(2, 200), frame]), {
            seed,
            gainSteps,
            snrDb: 25,
            cfoHz: 2e5,
            clipDb: 12,
            dcOffsetDb: -15,
          }),
        ),
      ).toBe(1);
    }
  });

  it('lose no frame to a false start in the noise before it', () => {
    const air = throughAir({
      waveform,
      code: 'alamouti',
      ...format,
      frames: 2000,
      payloadBytes: 20,
      gap: 437,
      channel: { snrDb: 35 },
    });
    expect(receiveAll(air).map(({ ok }) => ok)).toEqual(Array(2000).fill(true));
  });

  it('take bursts 16 µs apart whose levels differ by 40 dB', () => {
    const frames = send(10).map((frame, index) =>
      joinSamples([frame, allocateSamples(2, waveform === 'wifi' ? 0 : 320)]).map((antenna) =>
        antenna.map((value) => value * (index % 2 ? 1 : 100)),
      ),
    );
    expect(okCount(impaired(joinSamples(frames), { snrDb: 22, cfoHz: -4e5 }))).toBe(10);
  });
});

describe('other 802.11 formats', () => {
  /** An HT frame whose two HT-SIG symbols are replaced, each on the real axis or the imaginary one. */
  function withSignal(edit, axes = [1, 1]) {
    const format = { ...PLAIN, ht: true };
    const [samples] = modulatePpdu(format, new Uint8Array(200), 1);
    const bytes = packHtSignal(format, 200);
    edit(bytes);
    const crc = crc8(bytes, 34);
    bytes.set([(bytes[4] & 3) | (crc << 2), crc >> 6], 4);
    const [entries, { band }] = [HT_SIGNAL_FIELD.encode(bytes), HT_SIGNAL_FIELD];
    axes.forEach((axis, symbol) => {
      const planes = new Float32Array(104);
      band.dataColumns.forEach((column, n) => (planes[52 * axis + column] = entries[48 * symbol + n]));
      band.pilotColumns.forEach(
        (column, pilot) => (planes[column] = HT_SIGNAL_FIELD.pilot(symbol, pilot, 0)),
      );
      modulateSymbols(
        { fftSize: 64, subcarriers: band.grid.subcarriers },
        { count: 1, places: Int32Array.of(400 + 80 * symbol, 0), planes, imagOffset: 52 },
        { samples, gain: 0.25 / Math.sqrt(52), delaySamples: 16, length: 80 },
      );
    });
    return samples;
  }

  it('are counted by name and skipped', async () => {
    const repeated = modulatePpdu(PLAIN, new Uint8Array(100), 1)[0].copyWithin(800, 640, 800);
    const frames = [
      withSignal((b) => (b[0] = 8)),
      withSignal((b) => (b[0] |= 128)),
      withSignal((b) => (b[3] |= 64)),
      withSignal((b) => (b[4] |= 2), [0, 1]),
      repeated,
    ];
    const cwd = scratchFolder();
    writeFileSync(
      join(cwd, 'x.cf32'),
      joinSamples(frames.flatMap((frame) => [[frame], allocateSamples(1, 320)]))[0],
    );
    const { json, stderr } = await trislot('rx --waveform wifi --in x.cf32 --rate 20M --json', { cwd });
    expect(stderr).toMatch(/^trislot: no frames were decoded: the settings are right.*more streams, 40 MHz/);
    expect(json()).toMatchObject({
      framesDetected: 0,
      framesSkipped: { 'more streams': 1, '40 MHz': 1, LDPC: 1, VHT: 1, HE: 1 },
    });
  });
});

describe('the commands', () => {
  it('carry a file', async () => {
    const [cwd, sent] = [scratchFolder(), Buffer.from(new Random(1).bytes(20_000))];
    writeFileSync(join(cwd, 'in'), sent);
    expect(
      (await trislot('link --waveform wifi --stbc --mcs 3 --channel epa --snr 30 --in in --out out', { cwd }))
        .status,
    ).toBe(0);
    expect(readFileSync(join(cwd, 'out')).equals(sent)).toBe(true);
  });

  it.each([
    ['--waveform wifi --code lei', /no code lei/],
    ['--waveform wifi --legacy 6 --stbc', /need 802.11n/],
    ['--waveform wifi --mod 256qam', /has no 256qam/],
    ['--waveform wifi --payload 5000', /at most 4052/],
    ['--mcs 1', /--waveform wifi/],
  ])('refuse %s', async (flags, message) => {
    expect(await trislot(`tx --frames 1 --out /dev/null ${flags}`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });

  it('feed the live page', async () => {
    const client = await connect((await startDemo('--waveform wifi --rate 1M --channel awgn --snr 25')).port);
    const { lanes } = await client.status((status) =>
      status.lanes.every((lane) => lane.frames > 20 && lane.evmPercent > 0),
    );
    expect(lanes).toMatchObject([
      { code: 'siso', frameErrorRate: 0 },
      { code: 'alamouti', frameErrorRate: 0 },
    ]);
  });
});

describeIf(spawnSync('tshark', ['-v']).status === 0, 'sudo apt-get install tshark', 'tshark', () => {
  it.each([
    ['--legacy 54', 2, '1,54,,,,2437'],
    ['--mcs 7 --stbc --short-gi --ampdu 3', 6, '1,72.2222,7,1,1,2437'],
  ])('reads our pcap of %s', SLOW, async (flags, packets, radio) => {
    const cwd = scratchFolder();
    await trislot(`tx --waveform wifi --frames 2 --freq 2437M --out a ${flags}`, { cwd });
    await trislot('channel --in a --out b --snr 30', { cwd });
    await trislot('rx --in b --out x.pcap', { cwd });
    const fields = [
      'wlan.fcs.status',
      'radiotap.datarate',
      'radiotap.mcs.index',
      'radiotap.mcs.stbc',
      'radiotap.mcs.gi',
      'radiotap.channel.freq',
      'wlan.da',
      'wlan.sa',
      'llc.type',
      '_ws.malformed',
    ];
    const args = [
      '-n',
      '-r',
      'x.pcap',
      '-o',
      'wlan.check_checksum:TRUE',
      '-T',
      'fields',
      '-E',
      'separator=,',
      ...fields.flatMap((field) => ['-e', field]),
    ];
    const lines = execFileSync('tshark', args, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim().split('\n');
    expect(lines).toEqual(Array(packets).fill(`${radio},ff:ff:ff:ff:ff:ff,02:54:52:49:53:4c,0x88b5,`));
  });
});
