import { packageVersion } from '../../base/package.js';
import type { ChannelSettings } from '../../channel/settings.js';
import { kernelSelection } from '../../dsp/kernels.js';
import { FECS } from '../../fec/catalogue.js';
import type { RadioCounters } from '../../radio/radio.js';
import { isCatalogued } from '../../stbc/catalogue/catalogue.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import { isPrecoded } from '../../waveforms/frame-format.js';
import { type CodeShape, shapeOf } from '../plot/code-shape.js';
import type { ChannelStatistics } from '../sounding/channel-statistics.js';
import type { Experiment } from './experiment.js';
import { describeTooFew, type Fades, fadesOf } from './fades.js';
import { CurveFitter, type Estimate, type Finding, type Metric, rateOf, type Target } from './figures.js';
import type { SweepPoint } from './plan.js';
import { meanSnrDb, type PointTally, sumsOf } from './tally.js';

const COMPARE_VERSION = 1;

export interface CodeAtPoint {
  code: string;
  frames: number;
  framesLost: PointTally['framesLost'][number];
  bits: number;
  bitErrors: number;
  ber: Estimate;
  fer: Estimate;
  outage: Estimate;
  /** Over the frames that were decoded. */
  berBeforeFec: number | null;
  evmPercent: number | null;
  cfoHz: number | null;
}

export interface ComparedPoint extends SweepPoint {
  meanSnrDb: number | null;
  slips: number;
  /** Absent where frames share no fades. */
  fades?: Fades;
  /** Of payload delivered, all codes together. */
  bitsPerSecond: number | null;
  codes: CodeAtPoint[];
}

export interface CompareResults {
  format: 'trislot-compare';
  version: number;
  trislot: string;
  kernels: string;
  complete: boolean;
  error?: string;
  /** Where the fading came from. */
  fading: 'emulated' | 'synthetic' | 'none added' | 'unknown';
  source: {
    kind: string;
    label: string;
    sampleRateHz: number;
    /** Where the frames' rate is another. */
    linkRateHz?: number;
    frequencyHz?: number;
    rxAntennas: number;
    txGainsDb?: number[];
    rxGainsDb?: number[];
  };
  settings: {
    mod: string;
    fec: string;
    /** Present if the codes that have several antennas were precoded. */
    precoder?: true;
    numerology: string;
    payloadBytes: number;
    framesPerCode: number;
    seed: number;
    outageSnrDb: number;
    channel?: object;
  };
  counters: RadioCounters;
  /** Frames given up early to keep real time. They count as errors. */
  framesEffortCut: number;
  target: Target;
  /** What the diversity order is the slope of. */
  slopeMetric: Metric;
  /** The first is the baseline. A code outside the catalogue comes with its matrices. */
  codes: (CodeShape & {
    name: string;
    /** Its bits per slot are not the baseline's, so its gain is not that of the code alone. */
    unequalRate: boolean;
    gainDb: Finding | null;
    diversityOrder: Finding;
    dispersion?: SpaceTimeCode['dispersion'];
  })[];
  points: ComparedPoint[];
  sounding?: ChannelStatistics;
  notes: string[];
}

const UNCHECKED_CHANNEL_NOTE =
  "The channel's settings are this end's flags, unchecked. They only label the results; the sender makes the channel.";

const FADING_NOTES: Record<CompareResults['fading'], string> = {
  emulated: 'The whole channel was emulated; no radio took part.',
  synthetic: 'The fading and any added noise were SYNTHETIC: applied at the transmitter, before the radio.',
  'none added':
    'Trislot added no fading, so any fades are those of the path itself. If that does not fade, as with a cable or a still room, no code shows diversity, and the intervals hold only for the channel as it stood.',
  unknown: 'This end only received, and cannot tell whether the transmitter added synthetic fading.',
};

const UNEQUAL_RATES_NOTE =
  'The codes are of unequal rate. One that sends fewer bits in a slot needs less SNR for that reason alone, and a gain between them includes this.';

const PRECODER_NOTE =
  'The precoder was on, so each code with several antennas met the channel from every direction in turn. --precoder off sends the codes as printed.';

function fadingSourceOf({ plan: { link }, points }: Experiment): CompareResults['fading'] {
  if (!link.transmit) return (link.channel ?? points[0].snrDb) === undefined ? 'unknown' : 'synthetic';
  return !link.radio.kind.hasOwnPath ? 'emulated' : link.transmit.fades ? 'synthetic' : 'none added';
}

const ratio = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);

function describePoint(
  experiment: Experiment,
  index: number,
  referenceCodes: number[],
  fades?: Fades,
): ComparedPoint {
  const { blocks, framesLost, slips, spanFrames, spanSamples } = experiment.tally.points[index];
  const frameBits = 8 * experiment.plan.link.payloadBytes;
  const codes = experiment.plan.link.formats.map(({ code }, which): CodeAtPoint => {
    const { frames, bits, bitErrors, channelBits, channelBitErrors, measured, squaredEvm, cfoHz } = sumsOf(
      blocks,
      which,
    );
    return {
      code: code.name,
      frames,
      framesLost: framesLost[which],
      bits,
      bitErrors,
      ber: rateOf(blocks, which, 'bitErrors', 'bits', frameBits / 2, fades),
      fer: rateOf(blocks, which, 'lost', 'frames', 1, fades),
      outage: rateOf(blocks, which, 'outages', 'frames', 1, fades),
      berBeforeFec: ratio(channelBitErrors, channelBits),
      evmPercent: measured > 0 ? Math.sqrt(squaredEvm / measured) : null,
      cfoHz: ratio(cfoHz, measured),
    };
  });
  const snrDb = meanSnrDb(blocks, referenceCodes);
  const delivered = codes.reduce((sum, { fer }) => sum + 1 - fer.value, 0) / codes.length;
  const bitsPerSecond = ratio(
    delivered * frameBits * spanFrames * experiment.radio.info.sampleRateHz,
    spanSamples,
  );
  return {
    ...experiment.points[index],
    meanSnrDb: Number.isFinite(snrDb) ? snrDb : null,
    slips,
    fades,
    bitsPerSecond,
    codes,
  };
}

function storedChannel({ trace, ...settings }: ChannelSettings): object {
  return { ...settings, ...(trace && { trace: 'replayed' }) };
}

export function describeEffortCut(frames: number): string {
  return `The host gave up ${frames} frame(s) early to keep real time. They count as errors here, but a faster host might have decoded them; lower --rate.`;
}

function warningsOf({ radio, tally, session }: Experiment, fades: (Fades | undefined)[]): string[] {
  const tooFew = fades.find((one) => one?.framesNeeded !== undefined);
  const { overflows, underflows } = radio.counters();
  const { framesInterfered, interferenceDb, framesEffortCut } = session.totals();
  const overflowed = tally.points
    .flatMap(({ framesLost }) => framesLost)
    .reduce((sum, lost) => sum + lost.overflow, 0);
  const warnings = [
    tooFew &&
      `Not enough data: a point saw ${describeTooFew(tooFew)}, or faster fading. Its rates are those of these fades alone.`,
    overflows + overflowed > 0 &&
      `The host overflowed ${overflows} time(s) and lost ${overflowed} frame(s). They count as errors here, but are not the channel's; lower --rate.`,
    framesEffortCut > 0 && describeEffortCut(framesEffortCut),
    interferenceDb !== null &&
      `${Math.min(framesInterfered, tally.nextIndex)} frame(s) met interference, at a mean of ${interferenceDb.toFixed(1)} dB against the signal. Its errors count here, for all codes alike, but are not the fading's.`,
    underflows > 0 &&
      `The transmitter ran dry ${underflows} time(s). Frames lost then count as errors here, but are not the channel's; lower --rate.`,
  ];
  return warnings.filter((warning) => typeof warning === 'string');
}

/** Everything that an experiment has found so far. */
export function resultsOf(experiment: Experiment, target: Target): CompareResults {
  const { plan, tally, radio } = experiment;
  const { formats, waveform, payloadBytes, seed, channel } = plan.link;
  const [{ modulation, fec }] = formats;
  const widest = Math.max(...formats.map(({ code }) => code.txAntennas));
  const referenceCodes = [...formats.keys()].filter((which) => formats[which].code.txAntennas === widest);
  const fades = tally.points.map((point) =>
    fadesOf(point, referenceCodes, experiment.knownFading, radio.info.sampleRateHz),
  );
  const fitter = new CurveFitter(tally.points, referenceCodes, fades);
  const slopeMetric = FECS[fec].corrects ? 'fer' : 'ber';
  const fading = fadingSourceOf(experiment);
  const notes = [FADING_NOTES[fading], ...warningsOf(experiment, fades), ...experiment.scheduleNotes()];
  const shapes = formats.map(({ code }) => shapeOf(code, modulation));
  const unequalRates = shapes.map(({ bitsPerSlot }) => bitsPerSlot !== shapes[0].bitsPerSlot);
  if (!plan.link.transmit && channel) notes.push(UNCHECKED_CHANNEL_NOTE);
  if (formats.some(isPrecoded)) notes.push(PRECODER_NOTE);
  if (unequalRates.includes(true)) notes.push(UNEQUAL_RATES_NOTE);
  const { kind, label, sampleRateHz, frequencyHz, rxAntennas } = radio.info;
  const { linkRateHz } = experiment.session;
  return {
    format: 'trislot-compare',
    version: COMPARE_VERSION,
    trislot: packageVersion(),
    kernels: kernelSelection.choice,
    complete: tally.nextIndex === tally.totalFrames,
    fading,
    source: {
      kind,
      label,
      sampleRateHz,
      ...(linkRateHz !== sampleRateHz && { linkRateHz }),
      frequencyHz,
      rxAntennas,
      ...radio.gainControls?.gains(),
    },
    settings: {
      mod: modulation,
      fec,
      ...(formats.some(isPrecoded) && { precoder: true }),
      numerology: waveform.numerology.name,
      payloadBytes,
      framesPerCode: plan.framesPerCode,
      seed,
      outageSnrDb: plan.outageSnrDb,
      channel: channel && storedChannel(channel),
    },
    counters: radio.counters(),
    framesEffortCut: experiment.session.totals().framesEffortCut,
    target,
    slopeMetric,
    codes: formats.map(({ code }, which) => ({
      name: code.name,
      ...shapes[which],
      unequalRate: unequalRates[which],
      gainDb: which === 0 ? null : fitter.gainDb(which, target),
      diversityOrder: fitter.diversityOrder(which, slopeMetric),
      dispersion: isCatalogued(code) ? undefined : code.dispersion,
    })),
    points: [...tally.points.keys()]
      .filter((index) => index * tally.framesPerPoint < tally.nextIndex)
      .map((index) => describePoint(experiment, index, referenceCodes, fades[index])),
    notes,
  };
}
