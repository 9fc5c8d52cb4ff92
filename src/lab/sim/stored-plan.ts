import { quoted, TrislotError } from '../../base/errors.js';
import { codeById } from '../../stbc/catalogue/catalogue.js';
import { planOf, type SimOptions } from './options.js';
import type { SimPlan } from './plan.js';
import type { SimResults } from './results.js';

/** The plan of a stored sweep, checked afresh. Results hold neither a trace nor a code outside the catalogue. */
export function storedPlanOf(settings: SimResults['settings']): SimPlan {
  const refuse = (what: string): never => {
    throw new TrislotError(
      `the outage limit needs ${what}, which the results do not hold; run the sweep’s own command again with --outage, which counts nothing twice`,
    );
  };
  if (settings.channel.trace !== undefined) refuse('the trace');
  const code = settings.codes.map(({ id, name }) => codeById(id) ?? refuse(`the code ${quoted(name)}`));
  return planOf({
    ...settings,
    ...settings.chain,
    chain: settings.chain ? 'ofdm' : 'ideal',
    code,
  } as SimOptions);
}
