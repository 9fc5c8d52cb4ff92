import type { CodeAnalysis } from '../stbc/analysis/analysis.js';
import type { ParameterValues } from '../stbc/catalogue/catalogue.js';

const short = (value: number): string =>
  value === Infinity ? 'infinite' : String(Number(value.toPrecision(value < 1 ? 4 : 5)));

/** Group sizes in real symbols: `3,3`, or `2×4` for four groups of two. */
export function formatGroups(groups: number[][]): string {
  const sizes = groups.map((group) => group.length);
  return sizes.length > 2 && sizes.every((size) => size === sizes[0])
    ? `${sizes[0]}×${sizes.length}`
    : sizes.join();
}

function formatMatrix(entries: string[][]): string {
  const widths = entries[0].map((_, column) => Math.max(...entries.map((row) => row[column].length)));
  const line = (row: string[]): string =>
    row
      .map((entry, column) => (column + 1 < row.length ? `${entry},`.padEnd(widths[column] + 3) : entry))
      .join('');
  return entries.map((row) => `  ${line(row)}\n`).join('');
}

/** The matrix as it was understood. */
export function formatMatrices({ printedMatrix, latex }: CodeAnalysis): string {
  const heading = 'A row for each slot and a column for each antenna, up to scale and to four digits:';
  return `\n${heading}\n${formatMatrix(printedMatrix)}\nIn LaTeX, which is also a code file:\n${latex}\n`;
}

export function formatAnalysis(analysis: CodeAnalysis, parameters: ParameterValues): string {
  const { txAntennas, slots, symbols, conditions, exhaustive, papr, meanToMinPower, zeroShare } = analysis;
  const bound = exhaustive ? '' : ' or less (only short differences were tried)';
  const verdict = (holds: boolean | null): string =>
    holds === null ? 'not of that form' : holds ? 'yes' : 'no';
  const unlisted = 'not computed: too many values';
  const rows = [
    ['Code', `${analysis.name} (id ${analysis.id}), with ${analysis.mod}`],
    [
      'Parameters',
      Object.entries(parameters)
        .map(([key, value]) => `${key}=${typeof value === 'number' ? Number(value.toFixed(4)) : value}`)
        .join(' '),
    ],
    ['Rate', `${short(analysis.rate)}: ${symbols} symbols in ${slots} slots from ${txAntennas} antennas`],
    ['Bits per slot', `${short(analysis.bitsPerSlot)}, before FEC`],
    ['Groups', `${formatGroups(analysis.groups)} real symbols`],
    [
      'Decoding cost',
      `${analysis.decodingCost} candidates a codeword, growing as M^${analysis.decodingOrder}`,
    ],
    ['Diversity order', `${analysis.diversityOrder}${bound}`],
    ['Minimum determinant', short(analysis.minDeterminant) + bound],
    ['Minimum trace', short(analysis.minTrace) + bound],
    ['Diversity product', short(analysis.diversityProduct) + bound],
    ['PAPR before OFDM', `${short(papr)} (${(10 * Math.log10(papr)).toFixed(2)} dB)`],
    ['Mean to least power', meanToMinPower === null ? unlisted : short(meanToMinPower)],
    ['Share of zeros', zeroShare === null ? unlisted : `${short(100 * zeroShare)} %`],
    ['Power by antenna', analysis.antennaPowers.map((power) => power.toFixed(3)).join(' ')],
    ['Power by slot', analysis.slotPowers.map((power) => power.toFixed(3)).join(' ')],
    ['Orthogonal, Yuen (2)', verdict(conditions.orthogonalDesign)],
    [
      'Amicable, Yuen (7)',
      verdict(conditions.amicableDesign) +
        (conditions.amicableDesign && !conditions.unitEntries
          ? ', but with entries other than 0, ±1 and ±j'
          : ''),
    ],
    [
      'Lei (8), (9)',
      [...new Set([conditions.leiDecoupling, conditions.leiEqualPower].map(verdict))].join(', '),
    ],
  ];
  return rows.flatMap(([name, text]) => (text ? [`${name.padEnd(22)}${text}\n`] : [])).join('');
}
