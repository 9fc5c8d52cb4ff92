import { berSeries } from '../../dist/lab/sim/outputs.js';
import { analyse, beside, figure, neededDb, NOT_REBUILT, range, simulate, table } from './tools.mjs';

const labelled = (results, suffix, axis) =>
  berSeries(results, axis).map((series) => ({ ...series, label: series.label + suffix }));

export async function lei() {
  const codes = ['siso', 'hybrid', 'lei', 'lei-opt', 'alamouti'];
  const qpsk = await simulate(codes, 'qpsk', range(-3, 3, 36), { minErrors: 1e4, maxBits: 5e7 });
  const psk = await simulate(['alamouti'], '8psk', range(-5, 3, 28), { minErrors: 1e4, maxBits: 5e7 });
  const upTo30 = (series) => ({
    ...series,
    points: series.points.filter(({ x }) => x < 31),
    theory: series.theory?.filter(({ x }) => x < 31),
  });
  const series = [...labelled(qpsk, ', QPSK', 'snrDb'), ...labelled(psk, ', 8-PSK', 'snrDb')].map(upTo30);
  const row = (results, code, mod, bits) => [
    `\`${code}\``,
    mod,
    bits,
    neededDb(results, code, 1e-3, 'ber', 'snrDb').toFixed(1),
  ];
  return `## Lei, Yuen and Chin

"Quasi-Orthogonal Space-Time Block Codes for Two Transmit Antennas and Three Time Slots". The paper says of its Fig. 5 that \`lei\` runs parallel to both Alamouti bounds and far below \`hybrid\`. The bounds use two slots of the three; the SNR here is that of a slot in use.

${figure('lei', "Lei's Fig. 5", series, 'SNR (dB)')}

${table(
  ['Code', 'Constellation', 'Bits a slot, of three', 'SNR in dB for 1e-3'],
  [
    ...codes.map((code) => row(qpsk, code, 'QPSK', code === 'alamouti' ? '1.33' : '2')),
    row(psk, 'alamouti', '8-PSK', '2'),
  ],
)}`;
}

export function yuen() {
  const row = (name, peak, least, zeros) => {
    const { papr, meanToMinPower, zeroShare } = analyse(name);
    return [
      `\`${name}\``,
      beside(papr, peak),
      beside(meanToMinPower, least),
      beside(100 * (zeroShare ?? NaN), zeros, 0),
    ];
  };
  return `## Yuen, Guan and Tjhung

"Orthogonal Space-Time Block Code from Amicable Complex Orthogonal Design", Tables 1 and 2, with QPSK. Conjugates that the text of its (9) and (13) lacks are restored; without them the codes are not orthogonal.

${table(
  ['Code', 'Peak to mean power', 'Mean to least power', 'Zeros, %'],
  [
    row('tjc', 1.33, 1.5, 0),
    row('gs', 1.33, '∞', 25),
    ['GS, power made uniform, 1', `${NOT_REBUILT} (3)`, '(3)', '(0)'],
    ['GS, power made uniform, 2', `${NOT_REBUILT} (2.6)`, '(17.5)', '(0)'],
    row('g4', 2.28, 2.56, 0),
    row('th', 2, '∞', 50),
    row('g8', 1, 1, 0),
  ],
)}`;
}

export async function song() {
  const codes = ['diagonal4', 'jacket4', 'jacket4-dft', 'jafarkhani', 'ciod4', 'jacket4-ciod'];
  const options = { minErrors: 1e4, maxBits: 3e7 };
  const two = await simulate(codes, 'qpsk', range(0, 3, 21), options);
  const three = await simulate(['jacket4', 'jafarkhani', 'jacket4-ciod'], '8psk', range(0, 3, 21), options);
  const orthogonal = await simulate(['tjc'], '16qam', range(0, 3, 21), options);
  const rows = codes.map((code) => {
    const { diversityOrder, papr, zeroShare } = analyse(code);
    return [
      `\`${code}\``,
      neededDb(two, code, 1e-3).toFixed(1),
      diversityOrder,
      papr.toFixed(2),
      (100 * (zeroShare ?? NaN)).toFixed(1),
    ];
  });
  return `## Song, Lee, Matalgah and Guo

"Quasi-Orthogonal Space-Time Block Codes Designs Based on Jacket Transform", Fig. 1. The paper reports a coding gain of the Jacket codes over their diagonal ones. That gain is the 6 dB of a Hadamard matrix that is not normalised: at equal power the error rates are the same. With 4-QAM the peak power is the same too, and what falls is the share of zeros. The half-rate orthogonal code, which the paper only cites, is ${NOT_REBUILT}.

${figure('song-2-bits', "Song's Fig. 1 (a) and (c): 2 bits a slot, 4-QAM", berSeries(two))}
${figure('song-3-bits', "Song's Fig. 1 (b): 3 bits a slot", [...labelled(three, ', 8-PSK'), ...labelled(orthogonal, ', 16-QAM')])}

${table(['Code, 4-QAM', 'Eb/N0 in dB for 1e-3', 'Diversity order', 'PAPR', 'Zeros, %'], rows)}`;
}

export async function liu() {
  const codes = ['liu-4g', 'sharma', 'liu-2g'];
  const results = await simulate(codes, 'qpsk', range(0, 2, 14), { minErrors: 5000, maxBits: 4e7 });
  const row = (code, printed) => [
    `\`${code}\``,
    beside(analyse(code).diversityProduct, printed, 4),
    codes.includes(code) ? neededDb(results, code, 1e-4).toFixed(2) : '',
  ];
  return `## Liu, Sellathurai, Xiao, Tang and Wei

"Improved Design of Two and Four-group Decodable STBCs with Larger Diversity Product for Eight Transmit Antennas", Fig. 3 and Table 1, with 4-QAM. The paper gives its two-group code about 0.25 dB over \`sharma\`; at 1e-4 we find ${(neededDb(results, 'sharma', 1e-4) - neededDb(results, 'liu-2g', 1e-4)).toFixed(2)} dB. Its printed angles do not reach its diversity product on any reading that we tried, so \`liu-2g\` uses a closed-form rotation that meets the bound of 0.25.

${figure('liu', "Liu's Fig. 3", berSeries(results))}

${table(
  ['Code', 'Diversity product', 'Eb/N0 in dB for 1e-4'],
  [
    row('sharma', '0.2187'),
    row('liu-2g', '0.2500'),
    row('liu-2g:angles=printed', '0.2500'),
    row('liu-4g', '0.2195'),
    ['4Gp-QSTBC', `${NOT_REBUILT} (0.1727)`, ''],
    ['CIOD', `${NOT_REBUILT} (0.1747)`, ''],
  ],
)}`;
}

export async function estimatedChannels() {
  const codes = ['siso', 'hybrid', 'lei', 'lei-opt', 'ren', 'ahmadi', 'abbasi', 'trislot', 'alamouti'];
  // A bit limit alone gives every point the same 20,000 frames.
  const options = { chain: 'ofdm', payloadBytes: 300, minErrors: 1e15, maxBits: 20_000 * 2400 };
  const runs = [
    await simulate(codes, '16qam', range(10, 3, 22), { ...options, fec: '1/2' }),
    await simulate(codes, '16qam', range(10, 3, 22), { ...options, fec: '3/4', channel: { profile: 'epa' } }),
  ];
  const ranked = runs.map((results) =>
    codes.map((code) => [code, neededDb(results, code, 0.05, 'fer')]).sort(([, a], [, b]) => a - b),
  );
  return `## With estimated channels and FEC

The papers stop at known channels and uncoded bits. Here whole frames of 300 bytes at 16-QAM go through the real receiver, which finds them and estimates everything. Each point has 20,000 frames, each with a new fade. The figures are Eb/N0 in dB for 5 % frame errors, best first; they are good to about ±0.15 dB, so closer neighbours are ties.

${table(
  ['Flat fading, FEC 1/2', 'dB', 'EPA at 20 MS/s, FEC 3/4', 'dB'],
  codes.map((_, place) => ranked.flatMap((list) => [`\`${list[place][0]}\``, list[place][1].toFixed(1)])),
)}`;
}
