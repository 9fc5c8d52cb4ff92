// Whether a run is worse than its baseline by more than chance explains.
import { dbFromPower, powerFromDb } from '../../dsp/samples.js';
import { binomialTail, gaussianTail } from '../../dsp/statistics.js';
import { describeTooFew, type Fades, LEAST_FADES } from '../compare/fades.js';
import type { CaseSummary, Level } from './baseline.js';
import { compareSettings, sharesFades } from './case-settings.js';
import type { Check } from './limits.js';

/** The chance that an unchanged link fails, over the whole suite. */
export const FALSE_ALARM_RATE = 0.005;
/** A frame too weak to be measured counts as an SNR of zero, and may have had this much. */
const UNHEARD_SNR = powerFromDb(5);
/** The SNR's check names the least of these that would fail it. */
const TELLING_LOSSES_DB = [0.5, 1, 2, 3, 5, 10, 20];

export interface Verdict {
  checks: Check[];
  notes: string[];
}

type CodeSummary = CaseSummary['codes'][number];

/** Welch's one-sided test: the chance that `larger` exceeds `factor` times `smaller` by this much through noise alone. */
function chanceOfExcess(larger: Level, smaller: Level, factor: number): number {
  const freedom = Math.min(larger.blocks, smaller.blocks) - 1;
  const excess = larger.mean - factor * smaller.mean;
  if (freedom < 1 || excess <= 0) return 1;
  const t = excess / Math.sqrt(larger.variance + factor ** 2 * smaller.variance);
  // Wallace's approximation of Student's t by a normal deviate.
  return gaussianTail(
    ((8 * freedom + 1) / (8 * freedom + 3)) * Math.sqrt(freedom * Math.log1p((t * t) / freedom)),
  );
}

/** The chance that `now` or more of all the events fall in a stretch with this share of the exposure. */
function chanceOfCount(now: number, before: number, share: number): number {
  return binomialTail(now, now + before, share);
}

/**
 * The chance that one mean power is `ratio` times another through Rayleigh fading without diversity, the widest
 * case. Each is a gamma variable, so the first one's share of their sum is a beta variable, whose tail is binomial.
 */
function chanceOfFade(ratio: number, larger: Fades, smaller: Fades): number {
  const [above, below] = [larger, smaller].map(({ independent }) =>
    Math.floor(Math.min(LEAST_FADES, independent)),
  );
  return binomialTail(below, above + below - 1, below / (ratio * above + below));
}

/** A run that has kept no count of its fades is taken to have faded as the other one did. */
function fadesOfBoth(now: CaseSummary, before: CaseSummary): Fades[] {
  const counted = now.fades ? now : before;
  const { fades } = counted;
  if (!fades) return [];
  return [now, before].map((run) => {
    const share = run.codes[0].frames / counted.codes[0].frames;
    if (run.fades || share >= 1) return run.fades ?? fades;
    const independent = Math.max(1, share * fades.independent);
    const framesNeeded = fades.framesNeeded ?? counted.codes[0].frames;
    return { ...fades, independent, framesNeeded: independent < LEAST_FADES ? framesNeeded : undefined };
  });
}

function withMean(level: Level, mean: number): Level {
  return { ...level, mean, variance: level.variance * (mean / level.mean) ** 2 };
}

/** With the variance and the number of trials that the fades leave. */
function discounted(code: CodeSummary, fades: Fades | undefined): CodeSummary {
  if (!fades) return code;
  const [lossRate, snr, squaredEvm] = [code.lossRate, code.snr, code.squaredEvm].map((level) => ({
    mean: level.mean,
    variance: level.variance * fades.inflation,
    blocks: Math.min(level.blocks, fades.independent),
  }));
  return { ...code, lossRate, snr, squaredEvm };
}

/** Fails what is worse than the baseline by more than chance and the tolerance explain. `significance` is this case's share of FALSE_ALARM_RATE. */
export function judge(
  now: CaseSummary,
  before: CaseSummary,
  significance: number,
  toleranceDb: number,
): Check[] {
  const threshold = significance / (3 * now.codes.length + 1);
  const factor = powerFromDb(toleranceDb);
  const fades = now.settings && sharesFades(now.settings, before.settings) ? [] : fadesOfBoth(now, before);
  const tooFew = fades.find(({ framesNeeded }) => framesNeeded !== undefined);
  const check = (name: string, chance: number, present: string, past: string): Check => ({
    name: `baseline ${name}`,
    passed: !(chance < threshold),
    detail: `${present}; it was ${past}`,
  });
  const skipIfTooFew = (made: Check): Check =>
    tooFew && made.passed
      ? {
          ...made,
          skipped: true,
          detail: `not judged: ${describeTooFew(tooFew)}, here and in the baseline (${made.detail})`,
        }
      : made;
  const share = now.codes[0].frames / (now.codes[0].frames + before.codes[0].frames);
  const checks = now.codes.flatMap((measured, which) => {
    const [code, old] = [discounted(measured, fades.at(0)), discounted(before.codes[which], fades.at(1))];
    const suffix = now.codes.length > 1 ? ` of code ${which + 1}` : '';
    // Among a few fades, only a loss that no fade explains can be told.
    const chanceOfSnr = (snr: Level): number => {
      const ratio = old.snr.mean / (factor * (snr.mean + UNHEARD_SNR * code.lossRate.mean));
      const byFade = fades.length > 0 ? chanceOfFade(ratio, fades[1], fades[0]) : 1;
      return tooFew ? byFade : Math.min(byFade, chanceOfExcess(old.snr, snr, factor));
    };
    const evmChance = tooFew ? 1 : chanceOfExcess(code.squaredEvm, old.squaredEvm, factor);
    // Losses must stand out both as a count and block by block, since they come in runs. Their rate is steep in SNR.
    const lossChance = tooFew
      ? 1
      : Math.max(
          chanceOfCount(code.lost, old.lost, share),
          chanceOfExcess(code.lossRate, old.lossRate, factor ** 2),
        );
    const toldDb = TELLING_LOSSES_DB.find(
      (lossDb) => chanceOfSnr(withMean(code.snr, old.snr.mean / powerFromDb(lossDb))) < threshold,
    );
    const reach = toldDb === undefined || tooFew ? '' : `, and a loss of ${toldDb} dB would show`;
    const [snrs, evms, losses] = [
      [code, old].map(({ snr }) => `${dbFromPower(snr.mean).toFixed(2)} dB`),
      [code, old].map(({ squaredEvm }) => `${Math.sqrt(squaredEvm.mean).toFixed(2)} %`),
      [code, old].map(({ lost, frames }) => `${lost} of ${frames}`),
    ];
    return [
      check(`SNR${suffix}`, chanceOfSnr(code.snr), snrs[0], snrs[1] + reach),
      check(`EVM${suffix}`, evmChance, evms[0], evms[1]),
      check(`frame errors${suffix}`, lossChance, losses[0], losses[1]),
    ].map(skipIfTooFew);
  });
  // A stream that never lost samples does not lose them by chance.
  const faultChance =
    before.streamFaults === 0
      ? Number(now.streamFaults === 0)
      : chanceOfCount(now.streamFaults, before.streamFaults, share);
  return [
    ...checks,
    check('dropped samples', faultChance, `${now.streamFaults} time(s)`, String(before.streamFaults)),
  ];
}

/** The settings, and then the figures. */
export function judgeCase(
  now: CaseSummary,
  before: CaseSummary | undefined,
  significance: number,
  toleranceDb: number,
): Verdict {
  const unusable = {
    name: 'baseline',
    passed: false,
    detail: 'the baseline has no such case; save it again',
  };
  if (!before) return { checks: [unusable], notes: [] };
  const { checks, notes } = compareSettings(now.settings ?? {}, before.settings);
  if (before.codes.length !== now.codes.length)
    return { checks: before.settings ? checks : [unusable], notes };
  const figures = judge(now, before, significance, toleranceDb);
  const { device, channel, 'room-doppler': roomDoppler } = now.settings ?? {};
  const mayBeRoom = device !== undefined && channel === 'awgn' && roomDoppler === undefined;
  if (mayBeRoom && figures.slice(0, -1).some(({ passed, skipped }) => !passed || skipped))
    notes.push('a run cannot show a fade that outlasts it; give room-doppler in the suite, or 0 for a cable');
  return { checks: [...checks, ...figures], notes };
}
