// Usage: node scripts/implementation-loss.mjs [FRAMES] [CODE]. Exits 1 if a limit is missed.
import { DEFAULT_CODE } from '../dist/stbc/catalogue/catalogue.js';
import { isBrief } from './lib/brief.mjs';
import { LOSS_CASES, measureSensitivity, MOST_LOSS_DB, REFERENCE_POINTS } from './lib/sensitivity.mjs';

const frames = Number(process.argv[2] ?? 1000);
const code = process.argv[3] ?? DEFAULT_CODE;
const row = (...cells) =>
  console.log(`| ${cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(2) : cell)).join(' | ')} |`);

console.log(`SNR in dB for 10 % frame errors, ${frames} frames a row.\n`);
row(`${code}, FEC 1/2`, 'Channel', 'Doppler', 'Ideal', 'Whole receiver', 'Loss', 'Limit');
for (const options of LOSS_CASES) {
  const { idealDb, wholeDb, lossDb } = measureSensitivity({ frames, code, ...options });
  row(
    options.mod,
    options.profile,
    `${100 * options.dopplerShare} %`,
    idealDb,
    wholeDb,
    lossDb,
    MOST_LOSS_DB,
  );
  if (!isBrief && !(lossDb <= MOST_LOSS_DB)) process.exitCode = 1;
}

console.log();
row('siso, AWGN', 'FEC', 'Ideal', 'ns-3', 'Difference');
for (const { referenceDb, ...options } of REFERENCE_POINTS) {
  const { idealDb } = measureSensitivity(
    {
      frames,
      code: 'siso',
      payloadBytes: 1454,
      ...options,
    },
    { idealOnly: true },
  );
  row(options.mod, options.fec, idealDb, referenceDb, idealDb - referenceDb);
}
