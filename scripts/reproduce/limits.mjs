import { FRAME_ERROR_RATE, limitOf, measureDistance } from '../lib/distance.mjs';
import { isBrief } from '../lib/brief.mjs';
import { table } from './tools.mjs';

const CODES = isBrief
  ? ['trislot']
  : ['alamouti', 'trislot', 'hybrid', 'ren', 'abbasi', 'ahmadi', 'lei', 'lei-opt'];
const CASES = [
  { title: 'QPSK 1/2', mod: 'qpsk', rate: '1/2', profile: 'flat' },
  { title: '16-QAM 1/2', mod: '16qam', rate: '1/2', profile: 'flat' },
  { title: '64-QAM 3/4', mod: '64qam', rate: '3/4', profile: 'flat' },
  { title: '16-QAM 1/2, EPA', mod: '16qam', rate: '1/2', profile: 'epa', dopplerShare: 0.002 },
];
const FAMILIES = [
  { name: 'LDPC', prefix: 'ldpc-', wantedDb: 0.06 },
  { name: 'Convolutional', prefix: '', wantedDb: 0.15 },
];

export function limits() {
  const bounds = CASES.map((one) => limitOf({ ...one, code: 'alamouti', fec: one.rate }));
  const rows = FAMILIES.flatMap(({ name, prefix, wantedDb }) =>
    CODES.map((code) => {
      const cells = CASES.map((one, column) => {
        const options = { ...one, code, fec: prefix + one.rate };
        const { distanceDb, withinDb } = measureDistance(options, bounds[column], wantedDb);
        return `${distanceDb.toFixed(2)} ± ${withinDb.toFixed(2)}`;
      });
      console.error(`${name}, ${code}: ${cells.join(', ')}`);
      return [name, `\`${code}\``, ...cells];
    }),
  );
  return `## Distance from the outage limit

The SNR in dB that each code needs beyond the [outage limit](simulation.md#the-outage-limit) for ${100 * FRAME_ERROR_RATE} % frame errors, with 95 % intervals. Frames of 1500 bytes go through the real receiver on \`ofdm64\` at 20 MS/s, with offsets of up to 2 subcarriers and 20 ppm. The fading is flat Rayleigh, or EPA with 625 Hz of Doppler. LDPC has the precoder and the convolutional code does not, as by default. \`alamouti\` cannot fill three slots, and is the reference.

${table(
  ['FEC', 'Code', ...CASES.map(({ title }) => title)],
  [['', '**The limit, as an SNR**', ...bounds.map(({ limitDb }) => `**${limitDb.toFixed(2)}**`)], ...rows],
)}

Each entry rests on 50 to 400 frames. A frame's lowest working SNR, found by bisection, is paired with the SNR at which its own channel's capacity equals the rate. The error rate is then the mean outage probability, shifted by each of those gaps. In flat fading that is exact, since the gap does not depend on the fade's depth. For EPA the channels are those of 4000 that lie nearest to the limit, and the gap is taken to be the same around it; that limit is itself drawn, and good to about ±0.1 dB.`;
}
