// A user's program, which is type-checked and never run. It names every released type, option and result.
import * as trislot from 'trislot';
import * as soapy from 'trislot/soapysdr';

// Node's own declarations take seconds to load, and this is all that is needed of them.
declare global {
  interface AbortSignal {
    readonly aborted: boolean;
  }
}

type Numbers<Key extends string, Absent = never> = Record<Key, number | Absent>;

// prettier-ignore
const channel: trislot.ChannelSettings = {
  profile: 'epa', snrDb: 1, dopplerHz: 1, ricianKDb: 1, txCorrelation: 1, rxCorrelation: 1, gains: [[1, 0]],
  echoes: [{ delaySamples: 1, gain: [1, 0] }], cfoHz: 1, clockOffsetPpm: 1, phaseNoiseLinewidthHz: 1,
  trace: { txAntennas: 1, rxAntennas: 1, stepSeconds: 1, delaysSeconds: [0], gains: new Float32Array(2) },
  dcOffsetDb: 1, iqGainDb: 1, iqPhaseDeg: 1, clipDb: 1, quantiseBits: 1, txSkewSamples: 1, txGainMismatchDb: 1,
  txLeakageDb: 1, amplifierBackoffDb: 1, deadAntennas: [1], gainSteps: [{ startSample: 1, gainDb: 1 }],
  drops: [{ startSample: 1, count: 1 }], dropsPerSecond: 1, dropSamples: 1,
};

/** Spreading escapes the check for unknown keys, so this asks for each key by name. */
declare function accepts<Options>(): <Given extends Options>(
  given: Given & Record<Exclude<keyof Given, keyof Options>, never>,
) => Options;
declare const [text, signal]: [string, AbortSignal];

// prettier-ignore
const format = {
  code: [text], mod: text, fec: text, waveform: text, numerology: text, mcs: 1, legacyMbps: 6, stbc: true,
  shortGuard: true, ampdu: 1,
};
const input = { inputPath: text, outputPath: text, format: text, channels: 1 };
const onNotice = (line: string) => line;
const emulator = { sampleRateHz: 1, rxAntennas: 1, channel, seed: 1, onNotice, signal };
// prettier-ignore
const job = {
  ...format, ...emulator, device: text, rxDevice: text, profile: text, rxProfile: text, frequencyHz: 1,
  txGainsDb: [1], rxGainsDb: [1] as number[] | 'auto', ppm: 1, rxPpm: 1, loOffsetHz: 1, txPorts: [text],
  rxPorts: [text], clockSource: text, timeSource: text, durationSeconds: 1, logPath: text,
  onProgress: (totals: Totals) => totals,
};
const sending = { inputPath: text, outputPath: text, repeats: 1, frames: 1, payloadBytes: 1, gapSeconds: 1 };
const onFrame = (outcome: trislot.FrameOutcome): { index?: number; failure?: string; report?: Report } =>
  outcome;
const hearing = { recordPath: text, logsChannel: true, threads: 1, onFrame };

type Totals = Numbers<
  'framesDetected' | 'framesOk' | 'bytes' | 'clippedFraction' | 'framesSent' | 'samplesSent'
> &
  Numbers<'samples' | 'sampleRateHz' | 'seconds' | 'receiverSeconds' | 'overflows' | 'lostSamples'> &
  Numbers<'underflows' | 'lateBursts' | 'restarts'> &
  Numbers<'frameErrorRate' | 'snrDb' | 'evmPercent' | 'cfoHz' | 'clockOffsetPpm', null> &
  Numbers<'berBeforeFec' | 'berAfterFec', null> & {
    framesLost: Numbers<'missed' | 'header' | 'crc' | 'overflow' | 'truncated'>;
    framesSkipped: Record<string, number>;
    kernels: string;
  };
type Report = Numbers<'startSample' | 'sampleCount' | 'snrDb' | 'cfoHz' | 'clockOffsetPpm'> &
  Numbers<'powerDbfs' | 'peakDbfs' | 'clippedFraction'> & { ok: boolean };

declare const result: Required<trislot.JobResult>;
result satisfies Totals & { complete: boolean; fileBytes: number | null; error: string };
result.missing satisfies { start: number; end: number | null }[];

declare const report: Required<trislot.FrameReport>;
report satisfies Numbers<'sequence' | 'payloadBytes' | 'evmPercent' | 'txAntennas' | 'channelBits'> &
  Numbers<'channelBitErrors' | 'payloadBitErrors'> &
  Record<'failure' | 'note' | 'skipped' | 'content' | 'code' | 'mod' | 'fec', string> &
  Record<'channel' | 'symbols', Float32Array> & { payload: Uint8Array };
report.wifi satisfies Numbers<'rateMbps' | 'psduBytes'> &
  Record<'shortGuard' | 'stbc' | 'aggregated', boolean> & { mpdus: Uint8Array[] };
[report.wifi.mcs, report.wifi.psdu?.[0]] satisfies (number | undefined)[];

[
  await trislot.link(accepts<trislot.LinkOptions>()({ ...job, ...sending, ...hearing, realTime: true })),
  await trislot.transmit(accepts<trislot.TransmitOptions>()({ ...job, ...sending, format: text })),
  await trislot.receive(accepts<trislot.ReceiveOptions>()({ ...job, ...hearing, ...input })),
] satisfies trislot.JobResult[];
const applied: trislot.ApplyChannelResult = await trislot.applyChannel(
  accepts<trislot.ApplyChannelOptions>()({ ...input, ...emulator, numerology: text }),
);
applied satisfies Numbers<'samples' | 'txAntennas' | 'rxAntennas' | 'signalPowerDbfs'> & {
  complete: boolean;
};

const grid = { rxAntennas: 1, sampleRateHz: 1, numerology: text };
const transmitter = new trislot.Transmitter(accepts<trislot.FormatOptions>()(format));
const air = new trislot.Channel({
  ...channel,
  ...accepts<trislot.ChannelOptions>()({ ...grid, txAntennas: 1, seed: 1 }),
});
const receiver = new trislot.Receiver(
  accepts<trislot.ReceiverOptions>()({ ...grid, code: text, waveform: text, symbolsPerFrame: 1 }),
);
const samples: trislot.Samples = air.process(transmitter.send(new Uint8Array(transmitter.antennas)));
air.update(channel);
[samples, air.flush()] satisfies Float32Array[][];
[...receiver.push([new Float32Array(2)]), ...receiver.flush()] satisfies Report[];
new trislot.TrislotError(text) satisfies Error;

const device: soapy.Device = await soapy.Device.open(text satisfies soapy.Arguments);
const port: soapy.Channel = device.channel('rx' satisfies soapy.Direction, 0);
port.setFrequency(1, { element: text, args: { key: text } satisfies soapy.Kwargs });
port.getGainRange(text) satisfies soapy.ValueRange & Numbers<'minimum' | 'maximum' | 'step'>;
port.getSettingInfo() satisfies soapy.ArgumentInfo[];
const streamOptions: soapy.StreamOptions<'CS16'> = { channels: [0], format: 'CS16', args: text };
const handle: soapy.StreamHandle<'CS16'> = device.setupStream('tx', streamOptions).handle;
const stream = new soapy.Stream(handle);
const command: soapy.CommandOptions = { flags: soapy.StreamFlag.HAS_TIME, timeNs: device.getHardwareTime() };
const transfer: soapy.TransferOptions = { ...command, offset: 0, count: 1, timeoutMs: 1 };
const buffers: soapy.FormatBuffers['CS16'][] = [new Int16Array(2)];
stream.activate({ ...command, count: 1 });
handle.format satisfies soapy.StreamFormat;
[await stream.read(buffers, transfer), stream.writeSync(buffers, transfer)] satisfies soapy.TransferResult[];
(await stream.readStatus({ timeoutMs: 1 })) satisfies soapy.StreamEvent & {
  channelMask: number;
  timeNs: bigint;
};
soapy.libraryInfo() satisfies soapy.LibraryInfo & { drivers: string[] };
soapy.onLog(((level: soapy.LogLevel) => soapy.setLogLevel(level)) satisfies soapy.LogListener)();
new soapy.SoapyError(text) satisfies trislot.TrislotError;

// @ts-expect-error The declarations were found, and are not `any`.
accepts<trislot.LinkOptions>()({ noneSuch: 1 });
