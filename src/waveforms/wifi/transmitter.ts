import { checkRange, TrislotError } from '../../base/errors.js';
import { allocateSamples, sampleCount, type Samples } from '../../dsp/samples.js';
import { isCatalogued } from '../../stbc/catalogue/catalogue.js';
import type { FrameFormat } from '../frame-format.js';
import { type FrameContent, SEQUENCE_MODULUS } from '../frame-report.js';
import { dataField, SIGNAL_FIELD } from './field.js';
import { aggregate, MPDU_OVERHEAD_BYTES, wrapPayload } from './mac.js';
import { modulatePpdu } from './modulator.js';
import { findRate, type PpduFormat } from './rates.js';
import { SYMBOL_SAMPLES } from './tones.js';

/** What a FrameFormat leaves open. */
export interface WifiChoices {
  /** 802.11a/g in place of 802.11n. */
  legacy?: boolean;
  shortGuard?: boolean;
  /** Splits each payload into an A-MPDU of this many frames. */
  ampdu?: number;
}

/** 16 µs, the standard's shortest space between frames. */
const SPACE_SAMPLES = 320;
const MOST_MPDU_BYTES = 4095;
/** The longest time that SIGNAL can announce. */
const MOST_SAMPLES = SIGNAL_FIELD.end + 1366 * SYMBOL_SAMPLES;

/** Throws for what 802.11 cannot send. */
function ppduFormatOf(
  { code, modulation, fec }: FrameFormat,
  { legacy = false, shortGuard = false, ampdu }: WifiChoices,
): PpduFormat {
  if (code.name !== 'siso' && code.name !== 'alamouti')
    throw new TrislotError(`802.11 has no code ${code.name}; choose siso, or alamouti for STBC`);
  if (!isCatalogued(code))
    throw new TrislotError(
      `802.11 cannot send your own code named ${code.name}; give that name alone for the standard's`,
    );
  const format = {
    ht: !legacy,
    rate: findRate(!legacy, modulation, fec),
    shortGuard,
    stbc: code.name === 'alamouti',
    aggregated: ampdu !== undefined,
  };
  if (legacy && (format.stbc || shortGuard || format.aggregated))
    throw new TrislotError('STBC, the short guard and A-MPDUs need 802.11n; give --mcs in place of --legacy');
  checkRange('the number of frames in an A-MPDU', ampdu ?? 1, { least: 1, most: 64, whole: true });
  return format;
}

/** Sends payloads as broadcast 802.11 data frames. */
export class WifiTransmitter {
  constructor(
    private readonly antennas: number,
    private readonly choices: WifiChoices,
  ) {}

  transmit(frameFormat: FrameFormat, content: FrameContent, index: number, payload: Uint8Array): Samples {
    const format = ppduFormatOf(frameFormat, this.choices);
    const mpdus = wrapPayload(
      { content, sequence: index % SEQUENCE_MODULUS, payload },
      this.choices.ampdu ?? 1,
    );
    if (mpdus.some((mpdu) => mpdu.length > MOST_MPDU_BYTES)) {
      throw new TrislotError(
        `an 802.11 frame carries at most ${MOST_MPDU_BYTES - MPDU_OVERHEAD_BYTES} bytes; lower --payload, or split it with --ampdu`,
      );
    }
    const psdu = format.aggregated ? aggregate(mpdus) : mpdus[0];
    if (dataField(format, psdu.length).end > MOST_SAMPLES)
      throw new TrislotError(
        'the frame would last longer than 802.11 allows (5.484 ms); lower --payload or raise --mcs',
      );
    const ppdu = modulatePpdu(format, psdu, 1 + (index % 127));
    const samples = allocateSamples(this.antennas, sampleCount(ppdu) + SPACE_SAMPLES);
    ppdu.forEach((antenna, i) => samples[i].set(antenna));
    return samples;
  }
}
