import { berSeries } from '../../dist/lab/sim/outputs.js';
import { isBrief } from '../lib/brief.mjs';
import { analyse, beside, figure, neededDb, range, simulate, table } from './tools.mjs';

const MODS = /** @type {const} */ (['qpsk', '16qam', '64qam']);
const RATES = [2e-5, 2e-4, 2e-3];
/** Errors for each point of Table IV; the 95 % interval of an Eb/N0 is then about ±0.03, ±0.015 and ±0.007 dB. */
const ERRORS = [4e4, 2e5, 2e6];
const PRINTED = {
  ren: { order: 1, papr: [1.88, 2.6, 4.44], determinant: 16, trace: 8, ebn0Db: [24.32, 23.33, 22.01] },
  ahmadi: {
    order: 1.5,
    papr: [1.98, 3.57, 4.63],
    determinant: 5.82,
    trace: 4.85,
    ebn0Db: [24.32, 23.4, 22.28],
  },
  abbasi: {
    order: 1.5,
    papr: [1.98, 3.57, 4.63],
    determinant: 7.39,
    trace: 5.44,
    ebn0Db: [24.2, 22.89, 21.56],
  },
  lei: {},
  'lei-opt': {},
  trislot: {},
  alamouti: {},
};
const CODES = Object.keys(PRINTED);

/** One long run beside the crossing that a short sweep found, carried over along that sweep's slope. */
async function closelyDb(sweep, code, which) {
  const [mod, rate] = [MODS[which], RATES[which]];
  const roughDb = neededDb(sweep, code, rate);
  if (isBrief && code !== 'abbasi') return roughDb;
  const dbPerNeper = roughDb - neededDb(sweep, code, rate * Math.E);
  const minErrors = ERRORS[which] / (['abbasi', 'trislot'].includes(code) ? 1 : 4);
  const [{ ber }] = (await simulate([code], mod, [roughDb], { minErrors, maxBits: 1e11, seed: 2 })).points;
  return roughDb + dbPerNeper * Math.log(ber / rate);
}

export async function abbasi() {
  /** @type {Record<string, number[]>} */
  const needed = Object.fromEntries(CODES.map((code) => [code, []]));
  const figures = [];
  for (const [which, mod] of MODS.entries()) {
    const sweep = await simulate(CODES, mod, range(8, 2, 26));
    for (const code of CODES) needed[code].push(await closelyDb(sweep, code, which));
    figures.push(
      figure(
        `abbasi-${mod}`,
        `Abbasi's Fig. 1, ${mod.toUpperCase()}`,
        berSeries(sweep).filter(({ label }) => !label.startsWith('lei')),
      ),
    );
  }
  const analysed = CODES.map((code) => {
    const [printed, analyses] = [PRINTED[code], MODS.map((mod) => analyse(code, mod))];
    return [
      `\`${code}\``,
      beside(analyses[1].decodingOrder, printed.order, 1),
      ...analyses.map(({ papr }, i) => beside(papr, printed.papr?.[i])),
      beside(analyses[0].minDeterminant, printed.determinant),
      beside(analyses[0].minTrace, printed.trace),
    ];
  });
  const largestGapDb = Math.max(
    ...CODES.flatMap((code) =>
      (PRINTED[code].ebn0Db ?? []).map((value, i) => Math.abs(value - needed[code][i])),
    ),
  );
  return `## Abbasi, Shayesteh and Ahmadi

"An Efficient Space Time Block Code for LTE-A System". Its code [7] is \`ren\`, and [8] is \`ahmadi\`.

### Table IV: Eb/N0 in dB for a bit error rate

${table(
  ['Code', '4-QAM, 2e-5', '16-QAM, 2e-4', '64-QAM, 2e-3'],
  [
    ...CODES.map((code) => [
      `\`${code}\``,
      ...needed[code].map((value, i) => beside(value, PRINTED[code].ebn0Db?.[i])),
    ]),
    [
      '**Gain of `trislot` over `abbasi`**',
      ...needed.abbasi.map((value, i) => `**${(value - needed.trislot[i]).toFixed(2)}**`),
    ],
  ],
)}

The largest difference from the paper is ${largestGapDb.toFixed(2)} dB. The 95 % intervals are about ±0.03, ±0.015 and ±0.007 dB by column for \`abbasi\` and \`trislot\`, and twice that for the others. \`alamouti\` cannot fill three slots; it is the bound for a code of rate one.

### Tables I to III: cost, PAPR and distances

${table(['Code', 'Cost, as a power of M', 'PAPR, 4-QAM', '16-QAM', '64-QAM', 'Least determinant, 4-QAM', 'Least trace'], analysed)}

- The paper's determinant of 16 for \`ren\` is of the unscaled matrix, which spends 20/12 of the energy.
- The paper gives no angle for \`ren\` and no stretch for \`ahmadi\`. We use −13.28° and 0.7787. The 16-QAM PAPR of 2.6 does not reproduce.
- \`abbasi\` has the printed stretch, 0.8245. \`trislot design --code abbasi\` finds the peak at 0.8254, with a determinant of 7.43.

### Fig. 1

${figures.join('\n')}`;
}
