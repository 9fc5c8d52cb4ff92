import type { Numerology } from '../../ofdm/numerology.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import type { Waveform } from '../waveform.js';
import { FrameLayout } from './frame-layout.js';
import { MOST_OFFSET_SUBCARRIERS } from './receiver/acquisition.js';
import { PayloadDecoder } from './receiver/payload-decoder.js';
import { FrameReceiver } from './receiver/receiver.js';
import { FrameTransmitter } from './transmitter.js';

/** Our own frame, which docs/frame-format.md specifies. */
export function trislotWaveform(numerology: Numerology): Waveform {
  return {
    label: numerology.name,
    metadata: { waveform: 'trislot', numerology: numerology.name },
    numerology,
    channelGrid: { subcarriers: numerology.subcarriers, subcarriersOf: () => numerology.subcarriers },
    requiredRateHz: numerology.name.startsWith('lte') ? numerology.defaultRateHz : undefined,
    halfBand: (Math.max(...numerology.subcarriers) + 0.5) / numerology.fftSize,
    mostOffsetSubcarriers: MOST_OFFSET_SUBCARRIERS,
    defaultCode: DEFAULT_CODE,
    diversityCode: DEFAULT_CODE,
    countsBitErrors: true,
    createTransmitter: (antennas) => new FrameTransmitter(numerology, antennas),
    createReceiver: (settings) => new FrameReceiver({ ...settings, numerology }),
    createDecoder: (settings) => new PayloadDecoder(FrameLayout.of(numerology), settings),
  };
}
