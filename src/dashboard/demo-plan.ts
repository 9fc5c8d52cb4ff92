import { TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import { kernelSelection } from '../dsp/kernels.js';
import type { LinkRequest } from '../link/options/request.js';
import { namesUdp } from '../link/payloads/packets/udp-address.js';
import { type LinkPlan, planLink } from '../link/plan.js';
import { MOST_LANES } from './monitor.js';

export const DEMO_DEFAULTS = { mod: '16qam', fec: '1/2', payloadBytes: 1000 };
/** Fades slow enough to watch, at an SNR where one antenna loses several times the frames that two do. */
const DEMO_CHANNEL: ChannelSettings = { profile: 'epa', dopplerHz: 1.5, snrDb: 19 };
const DEMO_RATE_HZ = kernelSelection.choice === 'portable' ? 0.25e6 : 5e6;

/** With `listens`, a radio is opened to receive only. */
export function planDemo(request: LinkRequest, listens: boolean = false): LinkPlan {
  const { inputPath, outputPath } = request;
  const transmits = !listens && (inputPath === undefined || namesUdp(inputPath));
  if (outputPath !== undefined && !namesUdp(outputPath))
    throw new TrislotError(
      "the demo's --out is udp://HOST:PORT; to keep samples, use Save SigMF on its page",
    );
  if (outputPath !== undefined && transmits && inputPath === undefined)
    throw new TrislotError('--out has no datagrams to deliver; give --in udp://:PORT too, or --listen');
  const plan = planLink(request, {
    name: 'demo',
    spelling: 'flag',
    role: transmits ? 'both' : 'rx',
    live: true,
    defaults: ({ diversityCode = [] }) => ({ ...DEMO_DEFAULTS, code: ['siso', diversityCode].flat() }),
    emulatorDefaults: ({ requiredRateHz = DEMO_RATE_HZ }) => ({
      channel: DEMO_CHANNEL,
      sampleRateHz: requiredRateHz,
    }),
  });
  // A code has one lane, however often it is named.
  const formats = plan.formats.filter(
    ({ code }, index, all) => all.findIndex((other) => other.code === code) === index,
  );
  if (formats.length > MOST_LANES)
    throw new TrislotError(`the page shows at most ${MOST_LANES} codes side by side`);
  return { ...plan, formats };
}
