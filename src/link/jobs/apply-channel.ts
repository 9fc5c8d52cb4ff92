import { setImmediate, setTimeout } from 'node:timers/promises';
import { TrislotError } from '../../base/errors.js';
import { ChannelEmulator } from '../../channel/emulator.js';
import { emulatorSetup } from '../../channel/settings.js';
import { centreInSamplesHz } from '../../conditioning/placement.js';
import { dbFromPower, sampleCount, type Samples } from '../../dsp/samples.js';
import { refuseOverwrite } from '../../files/output-file.js';
import { SIGNAL_POWER } from '../../ofdm/numerology.js';
import { rawDatatype, rawFormatOfName } from '../../recording/datatypes.js';
import { describeRecording } from '../../recording/describe.js';
import { RecordingReader } from '../../recording/reader.js';
import { antennasOf, type RecordingInfo, samplesOf } from '../../recording/recording-info.js';
import { recordingFiles, RecordingWriter, writingNotices } from '../../recording/writer.js';
import { waveformOf } from '../../waveforms/catalogue.js';
import { placementsOf, recordingMetadata, tuningOf } from '../options/tuning.js';
import { recordingRateHz } from '../options/recording-input.js';
import type { FormatOptions, RadioOptions, RecordingInputOptions } from '../options/request.js';
import { OptionScreen, type Spelling } from '../options/screening.js';

export interface ApplyChannelOptions
  extends
    RecordingInputOptions,
    Pick<FormatOptions, 'numerology'>,
    Pick<RadioOptions, 'sampleRateHz' | 'rxAntennas' | 'channel' | 'seed' | 'onNotice'> {
  /** One recording, or one for each transmit antenna. */
  inputPath: string | string[];
  outputPath: string;
  signal?: AbortSignal;
}

export interface ApplyChannelResult {
  samples: number;
  txAntennas: number;
  rxAntennas: number;
  /** What the SNR refers to: the input's power while it is not silent, summed over its antennas. */
  signalPowerDbfs: number;
  /** False if it was interrupted; the output is then shorter, and valid. */
  complete: boolean;
  /** Why it ended early, as on a full disk. The output is then shorter, and valid. */
  error?: string;
}

const OPTION_KEYS = [
  'inputPath',
  'outputPath',
  'format',
  'channels',
  'variable',
  'numerology',
  'sampleRateHz',
  'rxAntennas',
  'channel',
  'seed',
  'onNotice',
  'signal',
] as const;
const POWER_RUN_SAMPLES = 64;
const MOST_SURVEYED_SAMPLES = 2 ** 24;
const HARMLESS_CLIPPED_SHARE = 1e-4;

function countPastFullScale(samples: Samples): number {
  let count = 0;
  for (const antenna of samples) for (const value of antenna) if (Math.abs(value) > 1) count++;
  return count;
}

/** The mean power of the stretches within 10 dB of where most of the energy is; undefined for silence. */
function measureSignalPower(recording: RecordingInfo): number | undefined {
  const levels = new Map<number, { energy: number; count: number }>();
  const reader = new RecordingReader(recording);
  for (let block, surveyed = 0; surveyed < MOST_SURVEYED_SAMPLES && (block = reader.read());) {
    const { samples } = block;
    for (let first = 0; first < samples[0].length; first += 2 * POWER_RUN_SAMPLES) {
      let [energy, count] = [0, 0];
      for (let i = first; i < Math.min(samples[0].length, first + 2 * POWER_RUN_SAMPLES); i += 2) {
        let power = 0;
        for (const antenna of samples) power += antenna[i] * antenna[i] + antenna[i + 1] * antenna[i + 1];
        if (!(power > 0 && power < 1e32)) continue;
        energy += power;
        count++;
      }
      if (count === 0) continue;
      const levelDb = Math.round(dbFromPower(energy / count));
      const sums = levels.get(levelDb) ?? { energy: 0, count: 0 };
      levels.set(levelDb, { energy: sums.energy + energy, count: sums.count + count });
      surveyed += count;
    }
  }
  reader.close();
  const [busiestDb] = [...levels].sort(([, a], [, b]) => b.energy - a.energy).at(0) ?? [];
  if (busiestDb === undefined) return undefined;
  const active = [...levels].filter(([levelDb]) => levelDb > busiestDb - 10).map(([, sums]) => sums);
  return (
    active.reduce((sum, { energy }) => sum + energy, 0) / active.reduce((sum, { count }) => sum + count, 0)
  );
}

/** Passes a recording, one channel per transmit antenna, through the emulator. */
export function applyChannel(options: ApplyChannelOptions): Promise<ApplyChannelResult> {
  return passThroughChannel(options, 'key');
}

export async function passThroughChannel(
  given: ApplyChannelOptions,
  spelling: Spelling,
): Promise<ApplyChannelResult> {
  const screen = new OptionScreen(spelling, given?.onNotice);
  const options = screen.known(given, OPTION_KEYS, 'applyChannel');
  for (const key of OPTION_KEYS) if (key in options || key.endsWith('Path')) screen.check(key, options[key]);
  const { inputPath, outputPath, rxAntennas = 1, seed = 1, channel = {}, signal } = options;
  const recording = describeRecording(inputPath, options);
  const waveform = waveformOf({ numerology: options.numerology }, recording.trislot);
  const sampleRateHz = recordingRateHz(recording, waveform, options);
  refuseOverwrite(recordingFiles(outputPath), recording.files);
  // A pipe cannot be read twice, so it is taken to be at the transmitter's level.
  const isPipe = recording.streams.some((stream) => samplesOf(stream) === Infinity);
  if (recording.files.includes('-')) process.stdin.pause();
  const signalPower = (isPipe ? undefined : measureSignalPower(recording)) ?? SIGNAL_POWER;
  const txAntennas = antennasOf(recording);
  screen.channel(channel, channel, { txAntennas, rxAntennas });
  const setup = emulatorSetup(waveform.numerology, { txAntennas, rxAntennas, sampleRateHz, seed });
  // An oversampled signal occupies less of the band, and the SNR counts only the noise on that.
  const { linkRateHz } = recording.trislot;
  const bandShare = linkRateHz === undefined ? 1 : linkRateHz / (recording.sampleRateHz ?? sampleRateHz);
  const occupiedFraction = setup.occupiedFraction * bandShare;
  const tuning = tuningOf(options, waveform, { transmits: true, recording });
  const signalCentreHz = centreInSamplesHz(tuning);
  const emulator = new ChannelEmulator({ ...setup, signalPower, occupiedFraction, signalCentreHz }, channel);
  const trislot = {
    ...recordingMetadata(waveform, placementsOf(tuning, { sampleRateHz })),
    waveform: recording.trislot.waveform,
    numerology: options.numerology === undefined ? recording.trislot.numerology : waveform.numerology.name,
  };
  for (const notice of writingNotices(outputPath, { antennas: rxAntennas })) options.onNotice?.(notice);
  const writesIntegers = rawDatatype(rawFormatOfName(outputPath) ?? 'cf32').kind !== 'f';
  let clippedValues = 0;
  const reader = new RecordingReader(recording);
  let writer: RecordingWriter | undefined;
  let block: { samples: Samples; lostBefore: number } | undefined;
  let error: string | undefined;
  try {
    writer = new RecordingWriter(outputPath, {
      antennas: rxAntennas,
      sampleRateHz,
      frequencyHz: recording.frequencyHz,
      trislot,
    });
    while ((block = reader.read()) && !signal?.aborted) {
      if (block.lostBefore > 0) writer.markGap(block.lostBefore);
      const output = emulator.process(block.samples);
      if (writesIntegers) clippedValues += countPastFullScale(output);
      writer.write(output);
      await (sampleCount(block.samples) > 0 ? setImmediate() : setTimeout(1));
    }
    writer.write(emulator.flush());
    if (writer.samplesWritten === 0) throw new TrislotError('the recording holds no samples');
  } catch (cause) {
    if (!(cause instanceof TrislotError) || !writer?.samplesWritten) throw cause;
    error = cause.message;
  } finally {
    reader.close();
    if (writer?.samplesWritten) writer.close();
    else writer?.discard();
  }
  const clippedShare = clippedValues / (2 * rxAntennas * writer.samplesWritten);
  if (clippedShare > HARMLESS_CLIPPED_SHARE)
    options.onNotice?.(
      `${Number((100 * clippedShare).toPrecision(2))} % of the output is above full scale, so its integer samples clip; write .cf32 or SigMF`,
    );
  return {
    samples: writer.samplesWritten,
    txAntennas,
    rxAntennas,
    signalPowerDbfs: dbFromPower(signalPower),
    complete: !block && error === undefined,
    ...(error !== undefined && { error }),
  };
}
