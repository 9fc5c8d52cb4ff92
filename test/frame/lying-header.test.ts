import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { FEC_RATES } from '../../src/fec/catalogue.js';
import { FAMILIES } from '../../src/stbc/catalogue/families.js';
import { MODULATIONS } from '../../src/stbc/constellation.js';
import { FRAME_CONTENTS } from '../../src/waveforms/frame-report.js';
import { FrameTransmitter } from '../../src/waveforms/trislot/transmitter.js';
import { delivered, throughAir } from '../support/air.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';

describeNative('a header with a good CRC and any content', () => {
  it('costs only its own frame', SLOW, () => {
    const { sendHeader } = FrameTransmitter.prototype;
    const spy = vi.spyOn(FrameTransmitter.prototype, 'sendHeader');
    onTestFinished(() => spy.mockRestore());
    const orUnknown = (names) => fc.constantFrom(...names, 'unknown');
    const fields = fc.record({
      content: orUnknown(FRAME_CONTENTS),
      codeId: fc.constantFrom(...FAMILIES.map(({ id }) => id), 200, 2 ** 14 - 1),
      modulation: orUnknown(MODULATIONS),
      fec: orUnknown(FEC_RATES),
      payloadBytes: fc.constantFrom(0, 1, 99, 16400, 16401, 2 ** 15 - 1),
    });
    fc.assert(
      fc.property(fields, (forged) => {
        spy.mockImplementation(function (header, antennas) {
          sendHeader.call(this, header.sequence === 1 ? { ...header, ...forged } : header, antennas);
        });
        expect(delivered(throughAir({ frames: 4, payloadBytes: 100, channel: { snrDb: 20 } }))).toEqual([
          0, 2, 3,
        ]);
      }),
      { numRuns: 200 },
    );
  });
});
