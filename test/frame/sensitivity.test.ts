/** @module-tag slow */
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import {
  frameErrorRates,
  LOSS_CASES,
  MOST_LOSS_DB,
  REFERENCE_POINTS,
} from '../../scripts/lib/sensitivity.mjs';
import { packagePath } from '../../src/base/package.js';
import { NUMEROLOGY_NAMES } from '../../src/ofdm/numerology.js';
import { DEFAULT_CODE } from '../../src/stbc/catalogue/catalogue.js';
import { receiveAll, throughAir } from '../support/air.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';

/** The ideal receiver's SNR for 10 % frame errors in each of LOSS_CASES, from docs/performance.md. */
const IDEAL_DB = {
  abbasi: [3.87, 7.52, 7.87, 6.79, 9.64, 13.57, 14.76, 13.76],
  trislot: [4.32, 7.36, 7.57, 6.67, 10.83, 13.31, 14.54, 13.52],
};

function expectPromisedLoss(code, lossCase) {
  const idealDb = IDEAL_DB[code][LOSS_CASES.indexOf(lossCase)];
  // The closer a case comes to the limit, the more frames resolve it. The closest take the manual's 1000.
  const isClosest = code === DEFAULT_CODE && lossCase.profile === 'flat';
  const frames = isClosest ? 1000 : lossCase.dopplerShare > 0 ? 400 : 200;
  const [ideal, whole] = frameErrorRates({ frames, code, ...lossCase }, [
    ['ideal', idealDb],
    ['whole', idealDb + MOST_LOSS_DB],
  ]);
  // A worse ideal receiver would flatter the whole one. The bound is three standard deviations of the count.
  expect(Math.abs(ideal - 0.1)).toBeLessThan(3 * Math.sqrt((0.1 * 0.9) / frames));
  expect(whole).toBeLessThanOrEqual(ideal);
}

describeNative('sensitivity', () => {
  it('is held to the figure that the README gives', () => {
    expect(readFileSync(packagePath('README.md'), 'utf8')).toContain(`at most ${MOST_LOSS_DB} dB more SNR`);
  });

  it.each(LOSS_CASES)(
    'of the default code is as promised: $mod, $profile, Doppler $dopplerShare',
    (lossCase) => expectPromisedLoss(DEFAULT_CODE, lossCase),
  );

  it.each(LOSS_CASES)('of abbasi is as promised: $mod, $profile, Doppler $dopplerShare', SLOW, (lossCase) =>
    expectPromisedLoss('abbasi', lossCase),
  );

  it.each(REFERENCE_POINTS)(
    'of the ideal receiver is within 0.3 dB of ns-3’s: $mod $fec',
    ({ referenceDb, ...format }) => {
      const [below, above] = frameErrorRates({ frames: 150, code: 'siso', payloadBytes: 1454, ...format }, [
        ['ideal', referenceDb - 0.3],
        ['ideal', referenceDb + 0.3],
      ]);
      expect(below).toBeGreaterThan(0.1);
      expect(above).toBeLessThan(0.1);
    },
  );

  it.each(NUMEROLOGY_NAMES)(
    'of preamble and header exceeds that of the most robust payload on %s',
    (numerology) => {
      // Here nearly half of the shortest BPSK 1/2 payloads fail.
      const reports = receiveAll(
        throughAir({
          numerology,
          code: 'alamouti',
          mod: 'bpsk',
          frames: 200,
          payloadBytes: 1,
          channel: { snrDb: -2.5 },
        }),
      );
      const headers = reports.filter((report) => report.sequence !== undefined).length;
      const payloadFailures = reports.filter((report) => report.failure === 'crc').length;
      expect(1 - headers / 200).toBeLessThan(payloadFailures / headers);
    },
  );
});
