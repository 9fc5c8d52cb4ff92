import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/lib/ports.mjs';
import { packagePath } from '../../src/base/package.js';
import { Random } from '../../src/dsp/random.js';
import { link, receive, transmit } from '../../src/index.js';
import { PacketAssembler } from '../../src/link/payloads/packets/assembler.js';
import { unpackPieces } from '../../src/link/payloads/packets/framing.js';
import { PacketQueue, QueueEntrance } from '../../src/link/payloads/packets/queue.js';
import { parseUdpAddress } from '../../src/link/payloads/packets/udp-address.js';
import { upTo } from '../support/air.js';
import { SLOW } from '../support/requirements.js';
import { closingSummary, describeSoapy, PATIENT, runScript, virtual } from '../support/soapysdr.js';
import { listeningLink, udpSink } from '../support/udp.js';
import { workspace } from './support.js';

const packetsOf = (sizes) => sizes.map((size, seed) => Buffer.from(new Random(seed).bytes(size)));

function framesOf(packets, payloadBytes, streamId = 7) {
  const queue = new PacketQueue({ ...new QueueEntrance().handle, streamId }, 0);
  for (const data of packets) queue.add({ data });
  const payloads = [];
  while (!queue.isEmpty) payloads.push(queue.nextPayload(payloadBytes));
  return payloads;
}

function assemble(payloads, own) {
  const heard = [];
  const assembler = new PacketAssembler((packet) => heard.push(packet));
  for (const payload of payloads) assembler.add(unpackPieces(payload));
  assembler.finish(own);
  return { heard, lost: assembler.lost };
}

describe('the framing of datagrams', () => {
  it('is that of the example in the frame format', () => {
    const packets = ['a', '', 'bcdefgh', 'i'].map((text) => Buffer.from(text));
    expect(framesOf(packets, 5, 0x04030201).map((payload) => payload.toString('hex'))).toEqual(
      [
        '01 01020304 000000000000 0000 0100 61 0000',
        '01 01020304 020000000000 0000 0700 6263646566',
        '01 01020304 020000000000 0500 0700 6768 0100 69',
      ].map((line) => line.replaceAll(' ', '')),
    );
  });

  it('delivers exactly those whose frames all arrive, and counts the rest', () => {
    const cases = [fc.array(fc.nat(60)), fc.integer({ min: 1, max: 40 }), fc.infiniteStream(fc.nat(3))];
    fc.assert(
      fc.property(...cases, (sizes, payloadBytes, dice) => {
        const packets = packetsOf(sizes);
        const harmed = new Set();
        const kept = framesOf(packets, payloadBytes).filter((payload) => {
          expect(payload.length).toBeLessThanOrEqual(payloadBytes + 15);
          if (dice.next().value > 0) return true;
          const { firstNumber, pieces } = unpackPieces(payload);
          pieces.forEach((_, index) => harmed.add(firstNumber + index));
          return false;
        });
        expect(assemble(kept, { streamId: 7, sent: sizes.length })).toEqual({
          heard: packets.filter((_, number) => !harmed.has(number)),
          lost: harmed.size,
        });
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  it('joins nothing across a restart or a replay, and counts what a late receiver missed', () => {
    const [a, b, c, d] = packetsOf([20, 20, 20, 20]);
    const [one, other] = [framesOf([a, b], 10, 1), framesOf([c, d], 10, 2)];
    expect(assemble([one[0], ...other.slice(1)])).toEqual({ heard: [d], lost: 2 });
    expect(assemble([one[0], one[0], ...one])).toEqual({ heard: [a, b], lost: 2 });
    expect(assemble(one.slice(2))).toEqual({ heard: [b], lost: 1 });
    expect(assemble(one.flatMap((frame, i) => [frame, other[i]]))).toEqual({ heard: [a, c, b, d], lost: 0 });
  });

  it('leaves out another version, and survives any bytes', () => {
    expect(unpackPieces(framesOf(packetsOf([5]), 10)[0].fill(2, 0, 1))).toBeUndefined();
    const tail = fc.array(fc.constantFrom(0, 0, 0, 1, 2, 5), { maxLength: 12 });
    fc.assert(
      fc.property(fc.array(tail), (tails) => {
        const payloads = tails.map((bytes) => Uint8Array.of(1, ...Array(10).fill(0), ...bytes));
        expect(assemble(payloads.filter(unpackPieces)).lost).toBeGreaterThanOrEqual(0);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

it('the queue holds a mebibyte for 200 ms, and finishes a datagram that it has begun', () => {
  const entrance = new QueueEntrance();
  const queue = new PacketQueue(entrance.handle, 0);
  const data = new Uint8Array(65000);
  const offer = (arrivedMs) => entrance.reserve(data) && (queue.add({ data, arrivedMs }), true);
  expect(upTo(20).filter(offer)).toHaveLength(16);
  queue.nextPayload(1000);
  queue.expire(210.5);
  expect([entrance.sent, entrance.expired]).toEqual([1, 10]);
  expect(unpackPieces(queue.nextPayload(1000)).pieces[0].offset).toBe(1000);
  expect(upTo(20).filter(offer)).toHaveLength(10);
});

describe('a UDP address', () => {
  it('is loopback unless it names a host', () => {
    const urls = ['udp://:5000', 'udp://5000', 'UDP://0.0.0.0:5000', 'udp://[::1]:5000'];
    expect(urls.map(parseUdpAddress)).toEqual(
      ['127.0.0.1', '127.0.0.1', '0.0.0.0', '::1'].map((host) => ({ host, port: 5000 })),
    );
  });

  it.each([
    [link, { inputPath: 'udp://127.0.0.1' }, 'not of the form'],
    [link, { inputPath: 'udp://:5000?pkt_size=1316' }, 'not of the form'],
    [link, { inputPath: 'udp://:70000' }, 'from 1 to 65535'],
    [link, { inputPath: 'udp://5000', outputPath: 'udp://localhost:5000' }, 'different ports'],
    [link, { inputPath: 'udp://5000', frames: 3 }, 'not both'],
    [link, { inputPath: 'udp://5000', repeats: 2 }, 'only a file'],
    [link, { inputPath: 'udp://5000', packets: [] }, 'only one of'],
    [link, { packets: Buffer.alloc(3) }, 'iterable of Buffers'],
    [link, { input: Buffer.alloc(3), outputPath: 'udp://5001' }, 'sends none'],
    [link, { frames: 1, outputPath: 'udp://5001' }, 'sends none'],
    [receive, { inputPath: 'udp://5000' }, 'reads samples'],
    [transmit, { outputPath: 'udp://5000' }, 'writes samples'],
  ])('or source that cannot work is refused (%#)', async (job, options, cause) => {
    await expect(job(options)).rejects.toThrow(cause);
  });

  it('that is taken is refused', async () => {
    const { port } = await udpSink();
    await expect(link({ inputPath: `udp://${port}` })).rejects.toThrow('another program is listening');
  });
});

describe('packets of the library', () => {
  const packets = packetsOf([0, 1, 1500, 1501, 65535, ...Array(40).fill(30)]);

  it.each([{}, { waveform: 'wifi', ampdu: 2 }])('arrive whole and in order with %j', async (options) => {
    const heard = [];
    const result = await link({ ...options, packets, onPacket: (packet) => heard.push(packet) });
    expect(heard.map(String)).toEqual(packets.map(String));
    expect(result).toMatchObject({
      packetsSent: 45,
      packetsDelivered: 45,
      packetsLost: 0,
      packetsDropped: 0,
    });
    expect(result.framesSent).toBeLessThan(55);
  });

  it.each(['input', 'packets'])('and bytes may come in one reused buffer, as %s', async (option) => {
    async function* pieces() {
      const buffer = Buffer.alloc(2);
      for (const value of upTo(5)) yield buffer.fill(value);
    }
    const { output, complete } = await link({ [option]: pieces(), output: 'buffer' });
    expect([output.toString('hex'), complete]).toEqual(['00000101020203030404', true]);
  });

  it('and streams are counted without their framing', async () => {
    async function* input() {
      yield Buffer.alloc(4000);
    }
    expect((await link({ input: input() })).bytes).toBe(4000);
  });

  it('that are never heard count as lost', async () => {
    const result = await link({ packets: packets.slice(0, 4), channel: { snrDb: -20 } });
    expect(result).toMatchObject({ packetsSent: 4, packetsDelivered: 0, packetsLost: 4 });
  });

  it('go through a recording to a file, end to end, and to a port where nobody listens', async () => {
    const { path, read } = workspace();
    const few = packets.slice(0, 4);
    expect(await transmit({ packets: few, outputPath: path('x.sigmf-meta') })).toMatchObject({
      packetsSent: 4,
      bytes: 3002,
    });
    for (const outputPath of [path('out'), `udp://${await freePort()}`]) {
      const result = await receive({ inputPath: path('x.sigmf-meta'), outputPath });
      expect(result).toMatchObject({ packetsDelivered: 4, packetsLost: 0, bytes: 3002, error: undefined });
    }
    expect(read('out')).toEqual(Buffer.concat(few));
  });
});

describe('datagrams from a socket', SLOW, () => {
  async function sender(port) {
    const socket = createSocket('udp4');
    onTestFinished(() => socket.close());
    socket.connect(port, '127.0.0.1');
    await once(socket, 'connect');
    return (packet) => new Promise((sent) => socket.send(packet, sent));
  }

  it('arrive one by one on an idle link, whose clock goes on', async () => {
    const sink = await udpSink();
    const running = await listeningLink({ outputPath: `udp://:${sink.port}`, sampleRateHz: 1e6 });
    const send = await sender(running.port);
    for (const packet of packetsOf([1, 0, 4000])) {
      const [[heard]] = await Promise.all([once(sink.socket, 'message'), send(packet)]);
      expect(heard).toEqual(packet);
    }
    await expect.poll(() => running.totals?.samples, { timeout: 20_000 }).toBeGreaterThan(5e5);
    expect(running.notices).toEqual([`taking datagrams on udp://127.0.0.1:${running.port}`]);
    expect(await running.stop()).toMatchObject({ packetsSent: 3, packetsDelivered: 3, framesSent: 5 });
  });

  it('are all accounted for in a flood, which leaves no backlog', async () => {
    const running = await listeningLink({ sampleRateHz: 1e6, output: 'buffer' });
    const send = await sender(running.port);
    // Sent in one turn, so that the socket's own buffer overflows too.
    await Promise.all(upTo(3000).map(() => send(Buffer.alloc(1400))));
    await expect.poll(() => running.totals?.samples, { timeout: 20_000 }).toBeGreaterThan(1e6);
    const { packetsSent, packetsDelivered, packetsDropped, complete } = await running.stop();
    expect(complete).toBe(false);
    expect(running.notices.filter((line) => line.includes('dropped unsent'))).toHaveLength(1);
    expect([packetsDelivered, packetsSent + packetsDropped]).toEqual([packetsSent, 3000]);
    // A second holds 42 of them.
    expect(packetsSent).toBeGreaterThan(0);
    expect(packetsSent).toBeLessThan(30);
  });
});

describeSoapy('a radio that carries datagrams', () => {
  it('sends a burst for each, and falls silent between them', SLOW, async () => {
    const { stdout, stderr } = await runScript(`
      import { link } from ${JSON.stringify(packagePath('dist/index.js'))};
      let onPacket;
      async function* packets() {
        for (const bytes of [10, 3000, 1]) {
          const heard = new Promise((resolve) => (onPacket = resolve));
          yield Buffer.alloc(bytes);
          await heard;
          await new Promise((resolve) => setTimeout(resolve, 200));
        }
      }
      const radio = { device: '${virtual('b210', 'summary=1', PATIENT)}', frequencyHz: 915e6, sampleRateHz: 1e6 };
      const result = await link({ ...radio, packets: packets(), onPacket: () => onPacket() });
      console.log(result.packetsDelivered);`);
    expect(stdout).toBe('3\n');
    const closing = closingSummary(stderr.slice(stderr.lastIndexOf('virtual radio closed')));
    expect(closing).toMatchObject({ burstsLeftOpen: 0, carriersLeftOn: 0 });
    expect(closing.bursts).toBeGreaterThanOrEqual(3);
    expect(closing.samplesSent).toBeLessThan(1e5);
  });
});
