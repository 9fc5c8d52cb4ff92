import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { compare, link, receive, transmit } from '../../src/index.js';
import { packMessage } from '../../src/radio/zeromq/wire.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';
import { describeSoapy, PATIENT, virtual } from '../support/soapysdr.js';
import { describeZeromq, freePorts, until, zeromq } from './support.js';

const sampleRateHz = 1e6;

/** A receiver of two antennas that runs until it is stopped. */
function listen(device) {
  const controller = new AbortController();
  const heard = { frames: [], notices: [] };
  const done = receive({
    device,
    rxAntennas: 2,
    signal: controller.signal,
    onFrame: (outcome) => heard.frames.push(outcome),
    onNotice: (line) => heard.notices.push(line),
  });
  onTestFinished(() => controller.abort());
  return { ...heard, done, stop: () => (controller.abort(), done) };
}

describeZeromq('two ends over ZeroMQ', () => {
  it('waits for a late peer, and two stations then exchange files', async () => {
    const [folder, port] = [scratchFolder(), await freePorts(2)];
    const files = [randomBytes(9000), randomBytes(30000)];
    const notices = [];
    const station = (own) => {
      writeFileSync(join(folder, `in${own}`), files[own]);
      return link({
        device: `zmq,tx=${port + own},rx=${port + 1 - own}`,
        sampleRateHz,
        channel: { snrDb: 20 + 10 * own },
        inputPath: join(folder, `in${own}`),
        outputPath: join(folder, `out${own}`),
        onNotice: (line) => notices.push(line),
      });
    };
    const early = station(0);
    await until(() => notices.includes(`waiting for a peer at tcp://127.0.0.1:${port}`));
    const results = await Promise.all([early, station(1)]);
    for (const [own, result] of results.entries()) {
      expect(result).toMatchObject({
        complete: true,
        frameErrorRate: 0,
        framesOk: results[1 - own].framesSent,
      });
      expect(readFileSync(join(folder, `out${own}`)).equals(files[1 - own])).toBe(true);
      expect(result.snrDb).toBeCloseTo(30 - 10 * own, -0.3);
    }
  });

  it('ends the repeats when the receiver has the file and leaves', async () => {
    const [port, input] = [await freePorts(1), randomBytes(9000)];
    const sending = { device: `zmq,tx=${port}`, sampleRateHz, channel: { snrDb: 30 }, input, repeats: 1000 };
    const [sent, heard] = await Promise.all([
      transmit(sending),
      receive({ device: `zmq,rx=${port}`, sampleRateHz, output: 'buffer' }),
    ]);
    expect(heard.output.equals(input)).toBe(true);
    expect(sent).toMatchObject({ complete: true, error: undefined });
    expect(sent.framesSent).toBeLessThan(6000);
  });

  it('lets a station that has only an output listen, and both then end', async () => {
    const [port, input] = [await freePorts(2), randomBytes(3000)];
    const station = (own, more) =>
      link({
        device: `zmq,tx=${port + own},rx=${port + 1 - own}`,
        sampleRateHz: 25e4,
        channel: { snrDb: 30 },
        ...more,
      });
    const [sent, heard] = await Promise.all([station(0, { input }), station(1, { output: 'buffer' })]);
    expect(sent).toMatchObject({ complete: true, framesDetected: 0 });
    expect(heard).toMatchObject({ complete: true, framesSent: 0, samplesSent: 0, output: input });
  });

  it.each(['pattern=push', 'pattern=pub', 'pattern=rep,bind=rx'])(
    'keeps the antennas aligned when the sender restarts, with %s',
    async (setting) => {
      const port = await freePorts(2);
      const receiver = listen(`zmq,rx=${port},${setting}`);
      const sending = { device: `zmq,tx=${port},${setting}`, sampleRateHz, frames: 20, payloadBytes: 100 };
      for (const frames of [20, 40]) {
        await transmit({ ...sending, onNotice() {} });
        await until(() => receiver.frames.length >= frames);
      }
      const result = await receiver.stop();
      expect(result).toMatchObject({ framesOk: 40, transmitterRestarts: 1, restarts: 1, antennaSlips: 0 });
      expect(result.evmPercent).toBeLessThan(1);
    },
  );

  it('rehearses the two roles of an experiment', async () => {
    const settings = { sampleRateHz: 2e6, frames: 60, snrsDb: [10, 30], channel: { profile: 'flat' } };
    const air = `ipc://${scratchFolder()}/air`;
    const [heard, alone] = await Promise.all([
      compare({ ...settings, role: 'rx', device: `zmq,rx=${air}`, onNotice() {} }),
      compare(settings),
      compare({ ...settings, role: 'tx', device: `zmq,tx=${air}` }),
    ]);
    const errors = ({ points }) => points.map(({ codes }) => codes.map(({ fer }) => fer.value));
    expect(heard).toMatchObject({ complete: true, fading: 'synthetic' });
    expect(errors(heard)[0][0]).toBeGreaterThan(0.3);
    expect(errors(heard)).toEqual(errors(alone));
  });

  it('waits for a peer that stalls on one antenna, and ends on Ctrl-C', async () => {
    const port = await freePorts(2);
    const sockets = [0, 1].map(() => new zeromq.Pull({ receiveHighWaterMark: 1, receiveBufferSize: 65536 }));
    onTestFinished(() => sockets.forEach((socket) => socket.close()));
    sockets.forEach((socket, antenna) => socket.connect(`tcp://127.0.0.1:${port + antenna}`));
    let bytes = 0;
    (async () => {
      for await (const [message] of sockets[0]) bytes += message.length;
    })();
    const { status, stderr } = await trislot(`tx --device zmq,tx=${port} --rate 2M`, {
      onStart: (child) =>
        child.stderr.on('data', (text) => String(text).includes('takes no samples') && child.kill('SIGINT')),
    });
    expect(status).toBe(0);
    expect(stderr).toContain('antennas may now be shifted');
    // Two seconds of samples would be 32 MB.
    expect(bytes).toBeGreaterThan(0);
    expect(bytes).toBeLessThan(16e6);
  });

  it('refuses antennas that nothing can align', async () => {
    const port = await freePorts(2);
    const sockets = [0, 1].map(() => new zeromq.XPublisher({ linger: 0 }));
    onTestFinished(() => sockets.forEach((socket) => socket.close()));
    for (const [antenna, socket] of sockets.entries()) await socket.bind(`tcp://127.0.0.1:${port + antenna}`);
    const refusal = expect(listen(`zmq,rx=${port},pattern=pub`).done).rejects.toThrow('set Pass Tags to Yes');
    await sockets[0].receive();
    await sockets[0].send(packMessage(new Float32Array(64)));
    await refusal;
  });

  it('names what is wrong with its endpoints, and replaces no file', async () => {
    const path = join(scratchFolder(), 'mine');
    writeFileSync(path, 'kept');
    await expect(transmit({ device: `zmq,tx=ipc://${path}` })).rejects.toThrow('a file of that name exists');
    expect(readFileSync(path, 'utf8')).toBe('kept');
    await expect(link({ device: `zmq,tx=ipc://${path}` })).rejects.toThrow('needs a port to receive from');
    const port = await freePorts(2);
    await expect(link({ device: `zmq,tx=${port},rx=${port + 1}` })).rejects.toThrow('further apart');
  });
});

describeSoapy('two stations on virtual radios', () => {
  describe('with a receive frequency', SLOW, () => {
    const station = (serial, frequencyHz, rxFrequencyHz, more) =>
      link({
        device: virtual('b210', `serial=${serial}`, PATIENT),
        sampleRateHz: 5e5,
        frequencyHz,
        rxFrequencyHz,
        ...more,
      });

    it('each counts the other’s frames, also after its own have ended', async () => {
      const heard = [[], []];
      const noting = (own) => ({ onFrame: ({ report }) => report?.ok && heard[own].push(report) });
      const [brief, long] = await Promise.all([
        station(1, 905e6, 925e6, { frames: 20, gapSeconds: 0.05, payloadBytes: 100, ...noting(0) }),
        station(2, 925e6, 905e6, { frames: 40, gapSeconds: 0.05, payloadBytes: 200, ...noting(1) }),
      ]);
      const sizes = heard.map((reports) => new Set(reports.map(({ payloadBytes }) => payloadBytes)));
      expect(sizes).toEqual([new Set([200]), new Set([100])]);
      expect(heard[0].at(-1).sequence).toBeGreaterThan(20);
      expect(brief).toMatchObject({ framesSent: 20, framesOk: heard[0].length, framesLost: { missed: 0 } });
      expect(long).toMatchObject({ framesSent: 40, framesOk: heard[1].length, framesLost: { missed: 0 } });
    });

    it('is refused where it would hear itself', async () => {
      await expect(station(1, 905e6, 905.1e6)).rejects.toThrow('would hear this transmitter');
    });
  });
});
