// Other users of the band, as settings. Their samples are made in interference.ts.
import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { chooseName, likelyName } from '../../base/names.js';
import { parseQuantity } from '../../base/quantities.js';

export const INTERFERER_KINDS = ['tone', 'noise', 'hopping', 'neighbour'] as const;
export type InterfererKind = (typeof INTERFERER_KINDS)[number];

export interface Interferer {
  kind: InterfererKind;
  /** Its mean power over the signal's. */
  levelDb?: number;
  /** From the receiver's centre frequency; not for `hopping`. */
  frequencyHz?: number;
  /** Not for `tone`. */
  bandwidthHz?: number;
  /** How long `hopping` stays in one place. */
  dwellSeconds?: number;
}

/** What an interferer's defaults and limits depend on. */
export interface Band {
  sampleRateHz: number;
  occupiedFraction: number;
  signalCentreHz?: number;
}

type Value = Exclude<keyof Interferer, 'kind'>;

/** What each kind takes. Its frequencies are typed in this order. */
const VALUES: Record<InterfererKind, Value[]> = {
  tone: ['levelDb', 'frequencyHz'],
  noise: ['levelDb', 'frequencyHz', 'bandwidthHz'],
  hopping: ['levelDb', 'bandwidthHz', 'dwellSeconds'],
  neighbour: ['levelDb', 'frequencyHz', 'bandwidthHz'],
};

const EXAMPLES: Record<InterfererKind, string> = {
  tone: 'FREQUENCY:LEVEL, such as tone:300kHz:20dB',
  noise: 'FREQUENCY:WIDTH:LEVEL, such as noise:-300kHz:80kHz:6dB',
  hopping: 'WIDTH:DWELL:LEVEL, such as hopping:80kHz:2ms:0dB',
  neighbour: 'FREQUENCY:WIDTH:LEVEL, such as neighbour:930kHz:70kHz:20dB',
};

export const MOST_INTERFERERS = 8;
export const DEFAULT_LEVEL_DB = 0;
/** Bluetooth's slot. */
const DEFAULT_DWELL_SECONDS = 625e-6;
const LEAST_DWELL_SAMPLES = 64;
/** Shares of the sample rate. */
const WIDTHS = { least: 1 / 1000, most: 0.6 };

/** Checks an interferer, and fills in the values that its kind takes. */
export function completeInterferer(
  given: Interferer,
  { sampleRateHz, occupiedFraction, signalCentreHz = 0 }: Band,
): Interferer {
  if (typeof (given as Interferer | null)?.kind !== 'string')
    throw new TrislotError(`an interferer needs a kind: ${INTERFERER_KINDS.join(', ')}`);
  const kind = chooseName('interferer', given.kind, INTERFERER_KINDS);
  for (const [key, value] of Object.entries(given)) {
    if (key === 'kind' || value === undefined || VALUES[kind].includes(key as Value)) continue;
    const likely = likelyName(key, VALUES[kind]);
    throw new TrislotError(
      `a ${kind} interferer has no ${quoted(key)}; ${likely ? `did you mean ${likely}?` : `it takes ${VALUES[kind].join(', ')}`}`,
    );
  }
  const occupiedHz = occupiedFraction * sampleRateHz;
  const guardHz = (sampleRateHz - occupiedHz) / 2;
  // A neighbour fills the outer part of the upper guard band, skirts and all.
  const usualHz = {
    tone: signalCentreHz + 0.15 * occupiedHz,
    noise: signalCentreHz - 0.2 * occupiedHz,
    neighbour: sampleRateHz / 2 - guardHz / 3,
  };
  const {
    levelDb = DEFAULT_LEVEL_DB,
    bandwidthHz = kind === 'tone' ? 0 : kind === 'neighbour' ? 0.4 * guardHz : 0.05 * occupiedHz,
    dwellSeconds = Math.max(DEFAULT_DWELL_SECONDS, LEAST_DWELL_SAMPLES / sampleRateHz),
  } = given;
  checkRange('an interferer’s level in dB', levelDb, { least: -100, most: 100 });
  if (kind !== 'tone') {
    const mostHz = Math.min(WIDTHS.most * sampleRateHz, kind === 'hopping' ? occupiedHz : Infinity);
    checkRange('an interferer’s width in Hz', bandwidthHz, {
      least: WIDTHS.least * sampleRateHz,
      most: mostHz,
    });
  }
  if (kind === 'hopping') {
    checkRange('an interferer’s dwell time in seconds', dwellSeconds, {
      least: LEAST_DWELL_SAMPLES / sampleRateHz,
      most: 3600,
    });
    return { kind, levelDb, bandwidthHz, dwellSeconds };
  }
  const { frequencyHz = usualHz[kind] } = given;
  const reachHz = (sampleRateHz - bandwidthHz) / 2;
  checkRange('an interferer’s frequency in Hz from the centre', frequencyHz, {
    least: -reachHz,
    most: reachHz,
  });
  return kind === 'tone' ? { kind, levelDb, frequencyHz } : { kind, levelDb, frequencyHz, bandwidthHz };
}

export function checkInterferers(interferers: Interferer[], band: Band): void {
  if (!Array.isArray(interferers))
    throw new TrislotError("interferers must be a list, such as [{ kind: 'tone', levelDb: 20 }]");
  checkRange('the number of interferers', interferers.length, { least: 0, most: MOST_INTERFERERS });
  for (const interferer of interferers) completeInterferer(interferer, band);
}

/** `KIND:VALUE:VALUE…`. A value's unit says what it is, and an empty one keeps a frequency's default. */
function parseInterferer(what: string, text: string): Interferer {
  const [name, ...parts] = text.split(':').map((part) => part.trim());
  const kind = chooseName('interferer', name.replace(/^neighbor$/i, 'neighbour'), INTERFERER_KINDS);
  const refusal = (cause: string): TrislotError =>
    new TrislotError(`cannot read ${what} ${quoted(text)}: ${cause}; write ${kind}:${EXAMPLES[kind]}`);
  const open = new Set(VALUES[kind]);
  const values: Partial<Record<Value, number>> = {};
  for (const part of parts) {
    // 20 is far likelier to be a level without its unit than 20 Hz.
    if (Math.abs(Number(part)) > 0 && Math.abs(Number(part)) <= 100) throw refusal(`${part} needs its unit`);
    const dimension = /db$/i.test(part) ? 'decibels' : /(s|sec|min)$/i.test(part) ? 'seconds' : 'frequency';
    const ending = { decibels: 'Db', seconds: 'Seconds', frequency: 'Hz' }[dimension];
    const key = [...open].find((candidate) => candidate.endsWith(ending));
    if (!key) throw refusal(`there is no place for ${quoted(part)}`);
    open.delete(key);
    if (part !== '') values[key] = parseQuantity(what, part, dimension);
  }
  // In one order, since baselines compare settings as text.
  const entries = VALUES[kind]
    .filter((key) => key in values)
    .map((key): [Value, unknown] => [key, values[key]]);
  return { kind, ...Object.fromEntries(entries) };
}

/** A comma-separated list. `none` is an empty one. */
export function parseInterferers(what: string, text: string): Interferer[] {
  const entries = text.split(',').filter((entry) => entry.trim().toLowerCase() !== 'none');
  return entries.map((entry) => parseInterferer(what, entry));
}

export function describeInterferer({
  kind,
  levelDb,
  frequencyHz,
  bandwidthHz,
  dwellSeconds,
}: Interferer): string {
  return [
    `${kind} interferer of ${levelDb ?? DEFAULT_LEVEL_DB} dB`,
    frequencyHz !== undefined && `at ${frequencyHz / 1e3} kHz`,
    bandwidthHz !== undefined && `over ${bandwidthHz / 1e3} kHz`,
    dwellSeconds !== undefined && `every ${Number((1e3 * dwellSeconds).toPrecision(6))} ms`,
  ]
    .filter(Boolean)
    .join(' ');
}
