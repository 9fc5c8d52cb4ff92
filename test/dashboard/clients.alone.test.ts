import { describe, expect, it } from 'vitest';
import { upTo } from '../support/air.js';
import { connect, startDemo } from './support.js';

// No overflow is allowed, so no other test may take the host's cores meanwhile.
describe('the demo server', () => {
  it('loses no samples with 20 clients, one of which never reads', async () => {
    const demo = await startDemo('--rate 1M');
    const clients = await Promise.all(upTo(20).map(() => connect(demo.port)));
    clients[0].socket.pause();
    const { seconds } = await clients[1].status();
    await clients[19].status((status) => status.seconds > seconds + 4);
    const totals = (await demo.stop()).json();
    expect(totals).toMatchObject({ overflows: 0, lostSamples: 0, samples: totals.samplesSent });
  });
});
