import { expect, it } from 'vitest';
import { SLOW } from '../support/requirements.js';
import { describeSoapy, PATIENT, virtual } from '../support/soapysdr.js';
import { compare, expectOrders, TWO_ORDERS, withSuite } from './support.js';

describeSoapy('compare on the virtual B210', () => {
  const radio = `--device ${virtual('b210', PATIENT)} --freq 915M`;

  it('finds the same orders with fading at the transmitter, and calls it synthetic', SLOW, async () => {
    // Frames that the host is too slow for would count as errors, so the rate is low. With the radio's own noise
    // out of the way, the seed alone decides the errors.
    const quiet = `--device ${virtual('b210', 'snr=80', PATIENT)} --freq 915M --rate 1M`;
    const results = await compare(`${quiet} --channel flat ${TWO_ORDERS}`);
    expect([results.fading, results.notes[0]]).toEqual(['synthetic', expect.stringContaining('SYNTHETIC')]);
    expectOrders(results);
  });

  it('carries a code for eight antennas', async () => {
    const { points } = await compare(`${radio} --rate 1M --channel flat --code g8 --frames 50`);
    expect(points[0].codes[0].fer.value).toBe(0);
  });

  it('sweeps the transmit gain', async () => {
    const { points, fading } = await compare(`${radio} --rate 1M --sweep-gain 0,4 --frames 50`);
    expect([fading, points[1].meanSnrDb - points[0].meanSnrDb]).toEqual(['none added', expect.closeTo(4, 0)]);
  });
});

describeSoapy('regress on a radio', () => {
  it('exits 2 without a frequency, and without the radio', async () => {
    const { run } = withSuite(`cases:\n  - name: a\n    device: ${virtual('b210')}\n`);
    expect(await run()).toMatchObject({ status: 2, stderr: expect.stringContaining('--freq') });
    expect((await run('--freq 915M --device driver=absent')).status).toBe(2);
  });
});
