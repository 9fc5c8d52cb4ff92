// Puts what the search found into flags and words.
import { formatQuantity } from '../../base/quantities.js';
import { rawDatatype, type RawFormat } from '../../recording/datatypes.js';
import { waveformOf } from '../../waveforms/catalogue.js';
import type { ReceiveOptions } from '../options/request.js';
import { LINK_OPTIONS } from '../options/table.js';
import type { Appearance } from './appearance.js';
import type { Reading } from './readings.js';
import type { Answer, Question, Setup } from './search.js';

type Changes = Pick<
  ReceiveOptions,
  | 'format'
  | 'channels'
  | 'waveform'
  | 'numerology'
  | 'sampleRateHz'
  | 'linkRateHz'
  | 'signalOffsetHz'
  | 'swapsIq'
>;

/** Why a receiver decoded nothing. */
export interface Diagnosis {
  /** `settings` if others decode the samples, `header` if the file misstates them, `format` if they only look like another type. */
  cause: 'settings' | 'header' | 'format' | 'too short' | Appearance['kind'];
  /** One line, for people. */
  message: string;
  /** With `settings`: what to add to the command, and the same for the library. */
  flags?: string[];
  options?: Changes;
  /** How many frames those decoded in a short trial; 0 if only headers did. */
  framesDecoded?: number;
}

/** What the run's options were, beyond the question. */
export interface Circumstances {
  /** Nothing but the defaults chose the link's rate. */
  isLinkRateOpen: boolean;
  /** The samples' rate follows from other options, as a radio's does without --rate. */
  isRateOpen: boolean;
  /** Whether --format and --channels would make the recording read so. */
  canRead(reading: Reading): boolean;
  /** Before the samples, where they are in one file. */
  headerBytes?: number;
}

/** Integers that are spread evenly over their whole range have −1.8 dBFS. A converter's noise clips before it gets here. */
const FULL_SCALE_NOISE_DBFS = -4;

const rate = (rateHz: number): string => formatQuantity(rateHz, 'S/s', 7);
const side = (offsetHz: number): string =>
  `${formatQuantity(Math.abs(offsetHz), 'Hz', 3)} ${offsetHz < 0 ? 'below' : 'above'} the centre`;

function flagsOf(changes: Changes): string[] {
  return (Object.entries(changes) as [keyof Changes, Changes[keyof Changes]][]).flatMap(([key, value]) => {
    const [flag] = (LINK_OPTIONS[key].flag ?? '').split(' ');
    if (typeof value === 'boolean') return [value ? flag : flag.replace('--', '--no-')];
    return [flag, typeof value === 'number' ? formatQuantity(value, '', 12).replace(' ', '') : String(value)];
  });
}

/** The options that turn one setup into the other, and the mistake that each corrects. */
function differences(
  question: Question,
  cure: Setup,
  { isLinkRateOpen, isRateOpen }: Circumstances,
): { changes: Changes; causes: string[] } {
  const [changes, causes]: [Changes, string[]] = [{}, []];
  const note = (change: Changes, cause?: string): void => {
    Object.assign(changes, change);
    if (cause) causes.push(cause);
  };
  const [before, after] = [question.placement, cure.placement];
  const [was, is] = [waveformOf(question.waveform), waveformOf(cure.waveform)];
  const { format, channels } = cure.reading ?? {};
  if (format !== question.reading?.format)
    note({ format }, `the samples are ${format}, not ${question.reading?.format}`);
  if (channels !== question.reading?.channels)
    note({ channels }, `the file holds ${channels} channel(s), not ${question.reading?.channels}`);
  if (is.options.waveform !== was.options.waveform) note({ waveform: is.options.waveform });
  if (is.numerology !== was.numerology) note({ numerology: is.numerology.name });
  if (is.label !== was.label) note({}, `the frames are ${is.label}, not ${was.label}`);

  const [ratioBefore, ratio] = [before, after].map(
    ({ sampleRateHz, linkRateHz }) => sampleRateHz / linkRateHz,
  );
  const isFoundAlone = isLinkRateOpen && [after.sampleRateHz, is.requiredRateHz].includes(after.linkRateHz);
  const movesLinkRate = !isFoundAlone && (isLinkRateOpen || after.linkRateHz !== before.linkRateHz);
  const movesSignal = after.signalOffsetHz !== before.signalOffsetHz;
  const needsRate = question.isRateKnown
    ? isRateOpen && (movesLinkRate || movesSignal || is.label !== was.label)
    : ratio !== 1;
  if (needsRate) note({ sampleRateHz: after.sampleRateHz });
  if (movesLinkRate) note({ linkRateHz: after.linkRateHz });
  if (ratio !== ratioBefore && (movesLinkRate || !question.isRateKnown)) {
    note(
      {},
      question.isRateKnown
        ? `the frames were sent at ${rate(after.linkRateHz)}, not ${rate(before.linkRateHz)}`
        : `the samples' rate, which is not stated, is ${Number(ratio.toPrecision(5))} times the frames'`,
    );
  }
  if (movesSignal) {
    const where = after.signalOffsetHz === 0 ? 'at the centre' : side(after.signalOffsetHz);
    const assumed = question.isRateKnown ? '' : ` at ${rate(after.sampleRateHz)}`;
    note({ signalOffsetHz: after.signalOffsetHz }, `the signal lies ${where}${assumed}`);
  }
  if (after.swapsIq !== before.swapsIq)
    note(
      { swapsIq: after.swapsIq },
      after.swapsIq
        ? 'the spectrum is mirrored, as when I and Q are swapped'
        : 'the spectrum is not mirrored',
    );
  return { changes, causes };
}

function explainCure(
  question: Question,
  cure: NonNullable<Answer['cure']>,
  circumstances: Circumstances,
): Diagnosis | undefined {
  const { changes, causes } = differences(question, cure, circumstances);
  if (causes.length === 0) return undefined;
  const { format, channels } = changes;
  const because = causes.join(', and ');
  const { reading, frames: framesDecoded } = cure;
  if (reading && (format ?? channels) !== undefined && !circumstances.canRead(reading)) {
    const { headerBytes } = circumstances;
    const { sampleRateHz, linkRateHz, signalOffsetHz, swapsIq } = cure.placement;
    // Raw samples state nothing, so all that is not a default must be given.
    const raw: Changes = {
      format: reading.format,
      ...(reading.channels > 1 && { channels: reading.channels }),
      ...waveformOf(cure.waveform).metadata,
      sampleRateHz,
      ...(linkRateHz !== sampleRateHz && { linkRateHz }),
      ...(signalOffsetHz !== 0 && { signalOffsetHz }),
      ...(swapsIq && { swapsIq }),
    };
    const pipe = `tail -c +${(headerBytes ?? 0) + 1} DATA_FILE | trislot rx --in - ${flagsOf(raw).join(' ')}`;
    const remedy = `correct what the file says of itself${headerBytes === undefined ? '' : `, or pass it by: ${pipe}`}`;
    return { cause: 'header', message: `${because}; ${remedy}`, framesDecoded };
  }
  const flags = flagsOf(changes);
  const proof = framesDecoded > 0 ? `${framesDecoded} frame(s)` : 'headers, though no whole frame,';
  const message = `${because}; a short trial decoded ${proof} with ${flags.join(' ')}`;
  return { cause: 'settings', message, flags, options: changes, framesDecoded };
}

function describe(
  { kind, powerDbfs, clippedFraction = 0, band, hasBursts }: Appearance,
  sampleRateHz: number,
): string {
  const level = `${Math.round(powerDbfs)} dBFS`;
  const isCentred = !band || Math.abs(band.centre) < 0.01 * Math.max(band.width, 0.2);
  const where = isCentred ? 'at the centre' : side(band.centre * sampleRateHz);
  const advice = 'check the frequency, the antenna or cable, the gains, and that the transmitter is on';
  if (kind === 'silence')
    return 'the samples are silent: all zero, or constant; check what recorded or sent them';
  if (kind === 'noise') return `the samples look like noise only, at ${level}; ${advice}`;
  if (kind === 'tone')
    return `the samples hold a steady tone ${where}, at ${level}, and no frames; ${advice}`;
  if (kind === 'clipping')
    return `the samples are clipped: ${Math.round(100 * clippedFraction)} % of the loud values are at a rail; lower the receive gain`;
  const shape = band ? ` ${formatQuantity(band.width * sampleRateHz, 'Hz', 2)} wide, ${where},` : '';
  return `the samples hold ${hasBursts ? 'bursts' : 'a steady signal'}${shape} at ${level}, which no waveform, rate or offset that was tried decodes; it may be too weak, or of another system`;
}

function explainByteOrder(format: RawFormat): string {
  const { kind, bytes } = rawDatatype(format);
  const swap =
    bytes === 2 ? 'dd conv=swab < IN > OUT' : `objcopy -I binary -O binary --reverse-bytes=${bytes} IN OUT`;
  return `the bytes look like big-endian ${format}, and were read as little-endian; swap them with "${swap}" and give --format ${format}, or state c${kind}${8 * bytes}_be in SigMF metadata. A file that starts in mid-sample looks the same`;
}

function explainFailure(
  question: Question,
  { appearance, likelierFormat, bigEndianFormat }: Answer,
): Diagnosis {
  if (!appearance) return { cause: 'too short', message: 'there are too few samples to hold a frame' };
  if (bigEndianFormat) return { cause: 'format', message: explainByteOrder(bigEndianFormat) };
  const format = likelierFormat ?? question.reading?.format;
  const hasFullScale = format !== undefined && rawDatatype(format).kind !== 'f';
  if (hasFullScale && appearance.kind === 'noise' && appearance.powerDbfs > FULL_SCALE_NOISE_DBFS) {
    const message = `read as ${question.reading?.format}, the bytes look random, which a receiver's noise does not; check --format, the byte order, and that the file holds plain samples and is not packed or compressed`;
    return { cause: 'format', message };
  }
  const looks = describe(appearance, question.placement.sampleRateHz);
  if (!likelierFormat) return { cause: appearance.kind, message: looks };
  const message = `the bytes look more like ${likelierFormat} than ${question.reading?.format}, so check --format; read so, ${looks}`;
  return { cause: 'format', message };
}

/** The search saw such values as zeros, as the receiver did. */
function nonFiniteRemark({ pieces }: Question): string {
  let [values, nonFinite] = [0, 0];
  for (const antenna of pieces.flatMap(({ samples }) => samples)) {
    values += antenna.length;
    for (let i = 0; i < antenna.length; i++) if (!Number.isFinite(antenna[i])) nonFinite++;
  }
  if (nonFinite === 0) return '';
  const percent = Number(((100 * nonFinite) / values).toPrecision(2));
  return `; as read, ${percent} % of the values examined are NaN or infinite, and count as zero`;
}

/** Undefined where the search adds nothing to what the run itself has shown. */
export function explain(
  question: Question,
  answer: Answer,
  circumstances: Circumstances,
): Diagnosis | undefined {
  if (answer.cure) return explainCure(question, answer.cure, circumstances);
  if (question.readHeaders) return undefined;
  const failure = explainFailure(question, answer);
  const untried =
    answer.wasCutShort && failure.cause === 'signal'
      ? '; the search ran out of time with settings untried, so check --channels, --format and --rate yourself'
      : '';
  return { ...failure, message: failure.message + untried + nonFiniteRemark(question) };
}
