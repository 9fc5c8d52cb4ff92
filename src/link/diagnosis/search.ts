// Tries the likely mistakes on the pieces that were kept, the likeliest first, until frames decode.
import { outerEdgeHz, type Placement } from '../../conditioning/placement.js';
import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import { MOST_RX_ANTENNAS } from '../../ofdm/burst-receiver.js';
import { copyFinite } from '../../ofdm/sample-statistics.js';
import type { RawFormat } from '../../recording/datatypes.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import { waveformOf, type WaveformOptions } from '../../waveforms/catalogue.js';
import { type Appearance, appearanceOf, type Observation } from './appearance.js';
import { envelopeOf } from './envelope.js';
import type { Evidence } from './evidence.js';
import {
  type Given,
  type Guess,
  guessFrom,
  informedGuesses,
  plainGuesses,
  usualRateGuesses,
} from './guesses.js';
import type { Piece } from './piece-keeper.js';
import { bigEndianFormat, likelyFormats, type Reading, reread } from './readings.js';
import { findBands, periodogram, showsImages } from './spectrum.js';
import { runTrial, type Trial } from './trial.js';

/** How the samples were read and received. Plain data. */
export interface Setup {
  waveform: WaveformOptions;
  placement: Placement;
  reading?: Reading;
}

export interface Question extends Setup, Evidence {
  isRateKnown: boolean;
  /** The user or the file named the number of channels. */
  areChannelsKnown: boolean;
  codes: SpaceTimeCode[];
}

export interface Answer {
  /** With which frames decode or, where `frames` is 0, their headers. */
  cure?: Setup & { frames: number };
  appearance?: Appearance;
  /** The appearance is of the bytes as this type, which suits them better. */
  likelierFormat?: RawFormat;
  /** The bytes look like this type in the other byte order, which no raw format reads. */
  bigEndianFormat?: RawFormat;
  /** It was told to stop with settings still to try. */
  wasCutShort?: boolean;
}

/** Of a trial, at the link's rate: with a lead from the spectrum, and without. */
const [INFORMED_SAMPLES, BLIND_SAMPLES] = [120_000, 50_000];
/** Work is counted in samples, so that the answer does not depend on the host's load. */
const MOST_WORK = 16e6;
const WORK_PER_TRIAL = 30_000;
/** In one view; the rest are too weakly supported to come before other views. */
const MOST_INFORMED_GUESSES = 48;
/** Those of a view's best lead. */
const FIRST_GUESSES = 4;
/** Of a rate that decoded frames have measured. */
const MEASURED_RATE_TOLERANCE = 1e-4;
/** Over frames that the run itself decoded. */
const CLEAR_GAIN_DB = 3;
/** Interleaved channels that are read as one add up, which gains less than this. */
const MOST_COMBINING_GAIN_DB = 7;
const LEAST_SAMPLES = 512;

/** A piece in one reading, from just before its first burst. */
interface View extends Observation {
  reading?: Reading;
  leads: Guess[];
  tried: Set<string>;
}

interface Success {
  view: View;
  guess: Guess;
  trial: Trial;
}

function finiteCopy(samples: Samples): Samples {
  const copy = allocateSamples(samples.length, sampleCount(samples));
  samples.forEach((antenna, index) => copyFinite(antenna, 0, sampleCount(samples), copy[index], 0));
  return copy;
}

/**
 * Whether a cure with more channels works only by aliasing, as when two links lie half of the rate apart: it folds the
 * signal round the edge of the band, or onto its neighbour.
 */
function isAliased({ guess: { placement }, trial }: Success, asRead: Success): boolean {
  const worstSnrDb = ({ frames }: Trial): number => Math.min(...frames.map(({ snrDb }) => snrDb));
  return (
    outerEdgeHz(placement) > placement.sampleRateHz / 2 ||
    worstSnrDb(trial) < worstSnrDb(asRead.trial) - MOST_COMBINING_GAIN_DB
  );
}

class Search {
  private readonly given: Given;
  private readonly views: View[] = [];
  private work = 0;
  private wasCutShort = false;
  private headersOnly?: Success;

  constructor(
    private readonly question: Question,
    private readonly mustStop: () => boolean,
  ) {
    const { waveform, placement, isRateKnown } = question;
    this.given = { waveform: waveformOf(waveform), placement, isRateKnown };
  }

  run(): Answer {
    const { pieces, reading, readHeaders } = this.question;
    const candidates = this.candidates();
    const success =
      this.followLeads(candidates) ?? (readHeaders ? undefined : (this.tryBlindly() ?? this.headersOnly));
    if (success) {
      const { view, guess, trial } = this.polished(success);
      const setup = { waveform: guess.waveform.options, placement: guess.placement, reading: view.reading };
      return { cure: { ...setup, frames: trial.frames.length } };
    }
    const view = this.views.find((one) => one.reading?.channels === reading?.channels);
    const format = view?.reading?.format;
    return {
      appearance: view && appearanceOf(view),
      likelierFormat: format === reading?.format ? undefined : format,
      bigEndianFormat: reading && bigEndianFormat(pieces[0].samples, reading),
      wasCutShort: this.wasCutShort,
    };
  }

  private get isSpent(): boolean {
    return this.work > MOST_WORK || this.stops();
  }

  private stops(): boolean {
    return (this.wasCutShort ||= this.mustStop());
  }

  /** The pieces, each with the type to read it in, the likeliest first. */
  private candidates(): Piece[] {
    const { pieces, reading } = this.question;
    if (!reading) return pieces;
    const piecesFor = (format: RawFormat): Piece[] => {
      const own = pieces.filter((piece) => piece.format === format);
      const asRead = pieces.filter((piece) => piece.format === undefined);
      return own.length > 0 ? own : asRead.map((piece) => ({ ...piece, format }));
    };
    const likely = likelyFormats(pieces[0].samples, reading) ?? [];
    const first = likely.includes(reading.format) ? [reading.format] : [];
    return [...new Set([...first, ...likely, reading.format])].flatMap(piecesFor);
  }

  private viewOf(piece: Piece, channels: number | undefined): View {
    const { reading: asRead } = this.question;
    const reading = asRead && {
      format: piece.format ?? asRead.format,
      channels: channels ?? asRead.channels,
    };
    const whole = finiteCopy(asRead && reading ? reread(piece.samples, asRead, reading) : piece.samples);
    const envelope = envelopeOf(whole);
    const samples = sliceSamples(whole, envelope.startSample, envelope.endSample);
    const spectrum = periodogram(samples);
    const bands = findBands(spectrum);
    const leads = informedGuesses(this.given, spectrum, bands).slice(0, MOST_INFORMED_GUESSES);
    this.work += sampleCount(whole) * whole.length;
    const hasSymbols = leads.length > 0;
    const view = { reading, samples, envelope, spectrum, bands, leads, hasSymbols, tried: new Set<string>() };
    this.views.push(view);
    return view;
  }

  /** The piece with each other number of channels: the fewest that show no images or, failing that, the most first. */
  private otherViews(piece: Piece): View[] {
    const channels = this.question.reading?.channels;
    // Several files each hold their own.
    if (piece.samples.length !== channels) return [];
    const counts = Array.from({ length: MOST_RX_ANTENNAS }, (_, index) => index + 1);
    const views = counts.filter((count) => count !== channels).map((count) => this.viewOf(piece, count));
    const lone = views.filter(
      ({ spectrum, bands: [band] }) => band?.width < 0.5 && !showsImages(spectrum, band),
    );
    return [...lone, ...views.filter((view) => !lone.includes(view)).reverse()];
  }

  /** Two channels can decode as one at twice the rate, so that is believed only if the spectrum has no images. */
  private mayBeInterleaved({ view, guess: { placement } }: Success): boolean {
    const { sampleRateHz, linkRateHz, signalOffsetHz, swapsIq, halfBand } = placement;
    const centre = (swapsIq ? -signalOffsetHz : signalOffsetHz) / sampleRateHz;
    const band = { centre, width: (2 * halfBand * linkRateHz) / sampleRateHz };
    return !this.question.areChannelsKnown && showsImages(view.spectrum, band);
  }

  /** The reverse: one oversampled channel can decode as several. */
  private asOversampled(own: View, several: Success): Success | undefined {
    const { waveform, placement } = several.guess;
    const { sampleRateHz, linkRateHz, signalOffsetHz, swapsIq } = placement;
    const factor = several.view.samples.length / own.samples.length;
    const folded = (swapsIq ? -signalOffsetHz : signalOffsetHz) / sampleRateHz;
    // Taking every n-th sample folds n places of the band onto one.
    const unfolded = Array.from({ length: Math.floor(factor) }, (_, turn) => (folded + turn) / factor);
    const guesses = [own.bands.at(0)?.centre ?? 0, ...unfolded].flatMap((centre) =>
      guessFrom(this.given, waveform, {
        ratio: (factor * sampleRateHz) / linkRateHz,
        tolerance: MEASURED_RATE_TOLERANCE,
        centre: centre - Math.round(centre),
        swapsIq,
      }),
    );
    const success = this.tryEach(own, guesses, INFORMED_SAMPLES);
    return success && (!this.mayBeInterleaved(success) || isAliased(several, success)) ? success : undefined;
  }

  private tryLeads(views: View[], most: number): Success | undefined {
    for (const view of views) {
      const success = this.tryEach(view, view.leads.slice(0, most), INFORMED_SAMPLES);
      if (success) return success;
    }
    return undefined;
  }

  private followLeads(candidates: Piece[]): Success | undefined {
    for (const piece of candidates) {
      if (this.views.length > 0 && (this.work > MOST_WORK / 2 || this.stops())) break;
      const own = this.viewOf(piece, undefined);
      const asRead = this.tryLeads([own], Infinity);
      if (asRead && !this.mayBeInterleaved(asRead)) return asRead;
      const others = this.otherViews(piece);
      const success = this.tryLeads(others, FIRST_GUESSES);
      if (asRead) return success && !isAliased(success, asRead) ? success : asRead;
      if (success) return this.asOversampled(own, success) ?? success;
    }
    return this.tryLeads(this.views, Infinity);
  }

  private tryBlindly(): Success | undefined {
    const channels = this.question.reading?.channels;
    const audible = this.views.filter(({ envelope }) => envelope.peakPower > 0);
    const own = audible.filter(({ reading }) => reading?.channels === channels);
    const other = audible.find(({ reading }) => reading?.channels === (channels === 1 ? 2 : 1));
    const plain = plainGuesses(this.given);
    const rounds: [View | undefined, Guess[]][] = [
      [own.at(0), plain],
      [own.at(0), usualRateGuesses(this.given)],
      [other, plain],
      ...own.slice(1).map((view): [View, Guess[]] => [view, plain]),
    ];
    for (const [view, guesses] of rounds) {
      const success = view && this.tryEach(view, guesses, BLIND_SAMPLES);
      if (success) return success;
    }
    return undefined;
  }

  private tryEach(view: View, guesses: Guess[], linkSamples: number): Success | undefined {
    const snrToBeatDb = (this.question.doubtfulSnrDb ?? -Infinity) + CLEAR_GAIN_DB;
    for (const guess of guesses) {
      if (this.isSpent) break;
      const { sampleRateHz, linkRateHz } = guess.placement;
      const key = JSON.stringify([guess.waveform.label, guess.placement]);
      if (view.tried.has(key)) continue;
      view.tried.add(key);
      const mostSamples = (linkSamples * sampleRateHz) / linkRateHz;
      let trial = this.attempt(view, guess, mostSamples);
      // A long frame needs the whole piece.
      if (trial.headers > 0 && trial.frames.length === 0 && mostSamples < sampleCount(view.samples))
        trial = this.attempt(view, guess, Infinity);
      if (trial.frames.some(({ snrDb }) => snrDb > snrToBeatDb)) return { view, guess, trial };
      const { view: bestView = view, trial: best } = this.headersOnly ?? {};
      if (view === bestView && trial.headers > (best?.headers ?? 0))
        this.headersOnly = { view, guess, trial };
    }
    return undefined;
  }

  private attempt(view: View, guess: Guess, mostSamples: number): Trial {
    const trial = runTrial(view.samples, guess, this.question, mostSamples);
    this.work += WORK_PER_TRIAL + trial.samplesUsed;
    return trial;
  }

  /** Decoded frames measure the rate and the offset far better than the spectrum did. */
  private polished(success: Success): Success {
    const { view, guess, trial } = success;
    const { sampleRateHz, linkRateHz, signalOffsetHz, swapsIq } = guess.placement;
    const frame = trial.frames.at(0);
    if (!frame) return success;
    const { placement: own } = this.given;
    // A rate that decodes as it was given is not to be replaced, whatever the clocks' error.
    const isOwnRate = [1, own.sampleRateHz / own.linkRateHz].includes(sampleRateHz / linkRateHz);
    const [better] = guessFrom(this.given, guess.waveform, {
      ratio: (sampleRateHz / linkRateHz) * (1 + (isOwnRate ? 0 : 1e-6 * (frame.clockOffsetPpm || 0))),
      tolerance: MEASURED_RATE_TOLERANCE,
      centre: ((swapsIq ? -1 : 1) * (signalOffsetHz + frame.cfoHz)) / sampleRateHz,
      swapsIq,
    });
    if (!better || JSON.stringify(better.placement) === JSON.stringify(guess.placement)) return success;
    const again = this.attempt(view, better, Infinity);
    return again.frames.length >= trial.frames.length ? { view, guess: better, trial: again } : success;
  }
}

/** `mustStop` is asked between trials. */
export function searchForCause(question: Question, mustStop: () => boolean = () => false): Answer {
  const isTooShort = question.pieces.every(({ samples }) => sampleCount(samples) < LEAST_SAMPLES);
  return isTooShort ? {} : new Search(question, mustStop).run();
}
