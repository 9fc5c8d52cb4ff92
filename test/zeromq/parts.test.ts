import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { planLink } from '../../src/link/plan.js';
import { Aligner } from '../../src/radio/zeromq/aligner.js';
import { antennaEndpoints, parseZeromqDevice } from '../../src/radio/zeromq/device.js';
import { SlipWatch } from '../../src/radio/zeromq/slip-watch.js';
import { packMessage, unpackMessage } from '../../src/radio/zeromq/wire.js';

/** Each sample holds its own offset, and its sender. */
const ramp = (offset, count, sender = 0) =>
  Float32Array.from({ length: 2 * count }, (_, i) => (i % 2 ? sender : offset + i / 2));

describe('the device', () => {
  it('is on loopback unless a host is named, with a port or path for each antenna', () => {
    const { tx, rx, pattern } = parseZeromqDevice('ZMQ, tx=5555, rx=tcp://10.0.0.2:7, pattern=SUB');
    expect(antennaEndpoints(tx, 2)).toEqual(['tcp://127.0.0.1:5555', 'tcp://127.0.0.1:5556']);
    expect([rx, pattern]).toEqual(['tcp://10.0.0.2:7', 'pub']);
    expect(antennaEndpoints('ipc:///a/b', 2)).toEqual(['ipc:///a/b', 'ipc:///a/b.2']);
  });

  it.each([
    ['zmq,tx=70000', 'from 1 to 65535'],
    ['zmq,tx', 'takes PORT'],
    ['zmq,tx=udp://a:1', 'takes PORT'],
    ['zmq,port=1', 'choose from tx, rx'],
    ['zmq,tx=1,tx=2', 'twice'],
  ])('refuses %s', (text, cause) => expect(() => parseZeromqDevice(text)).toThrow(cause));

  it('hears a peer, unless it is a loop or an experiment', () => {
    const hears = (request, purpose = {}) =>
      planLink(request, { name: 'link', spelling: 'flag', role: 'both', ...purpose }).hearsPeer;
    const notices = [];
    const onNotice = (line) => notices.push(line);
    expect(hears({ device: 'zmq,tx=1,rx=9' })).toBe(true);
    expect(hears({ device: 'zmq,tx=1,rx=9,loop' })).toBe(false);
    expect(hears({ device: 'zmq,tx=1,rx=9' }, { isScheduled: true })).toBe(false);
    expect(hears({ device: 'driver=virtual', rxFrequencyHz: 1e9 })).toBe(true);
    expect(hears({ rxFrequencyHz: 1e9, onNotice })).toBe(false);
    expect(notices).toEqual(['--rx-freq has no effect on the emulator']);
  });
});

describe('a message', () => {
  const mark = { run: 2 ** 40, antenna: 1, sample: 2 ** 33 };

  it('keeps its samples and its mark', () => {
    const samples = ramp(5, 9);
    const offset = mark.sample;
    expect(unpackMessage(packMessage(samples, mark))).toEqual({
      samples,
      offset,
      marks: [{ ...mark, offset }],
    });
    expect(unpackMessage(packMessage(samples))).toEqual({ samples, offset: undefined, marks: [] });
  });

  it('is refused when cut inside a tag or a sample', () => {
    const whole = packMessage(ramp(0, 1), mark);
    for (let bytes = 19; bytes < whole.length; bytes++)
      if (bytes !== whole.length - 8)
        expect(() => unpackMessage(whole.subarray(0, bytes))).toThrow(/cannot be read|not whole samples/);
  });
});

describe('the aligner', () => {
  it('gives just the samples that every antenna has, and counts the rest', () => {
    const messages = fc.array(fc.record({ lost: fc.nat(1), count: fc.nat(9) }), {
      minLength: 8,
      maxLength: 30,
    });
    const property = fc.property(
      fc.array(messages, { minLength: 1, maxLength: 4 }),
      fc.infiniteStream(fc.nat(11)),
      (streams, turns) => {
        const aligner = new Aligner(streams.length);
        const [ends, had] = [streams.map(() => 0), streams.map(() => new Set())];
        const left = streams.map((stream) => [...stream]);
        for (let open; (open = [...left.keys()].filter((antenna) => left[antenna].length > 0)).length > 0;) {
          const antenna = open[turns.next().value % open.length];
          const { lost, count } = left[antenna].shift();
          ends[antenna] += 3 * lost;
          aligner.add(antenna, ramp(ends[antenna], count), ends[antenna]);
          for (let n = 0; n < count; n++) had[antenna].add(ends[antenna]++);
        }
        const given = [];
        for (const { samples, lostBefore } of aligner.blocks) {
          for (const antenna of samples) expect(antenna).toEqual(samples[0]);
          expect(lostBefore).toBe(given.length === 0 ? 0 : samples[0][0] - given.at(-1) - 1);
          given.push(...samples[0].filter((_, i) => i % 2 === 0));
        }
        expect(given).toEqual([...had[0]].filter((offset) => had.every((set) => set.has(offset))));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it('never joins a restarted sender with what the old one left', () => {
    const aligner = new Aligner(2);
    aligner.add(0, ramp(0, 30, 1), 0);
    aligner.add(1, ramp(0, 10, 1), 0);
    aligner.add(0, ramp(0, 30, 2), 0);
    aligner.add(1, ramp(10, 10, 1), 10);
    aligner.add(1, ramp(0, 30, 2), 0);
    expect(aligner.blocks).toEqual([
      { samples: [ramp(0, 10, 1), ramp(0, 10, 1)], lostBefore: 0 },
      { samples: [ramp(0, 30, 2), ramp(0, 30, 2)], lostBefore: Infinity },
    ]);
  });
});

it('a slip is told once, and a small delay is none', () => {
  const slips = [];
  const watch = new SlipWatch((line) => slips.push(line));
  for (const [sample, shift] of [
    [0, 20],
    [1000, -300],
    [2000, -300],
  ])
    watch.add([0, 1].map((antenna) => ({ run: 1, antenna, sample, offset: 500 + sample + antenna * shift })));
  expect(slips).toEqual(['transmit antenna 1 is 300 samples behind antenna 2']);
});
