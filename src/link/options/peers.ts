// Whether a link's receiver hears its own transmitter, or another station.
import { TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import { outerEdgeHz, type Placement } from '../../conditioning/placement.js';
import type { LinkRequest } from './request.js';

/** A receiver whose band holds part of its own transmitter's would count that as the peer's. */
export function checkSeparation(
  { frequencyHz = NaN, rxFrequencyHz = NaN }: LinkRequest,
  placement: Placement,
): void {
  const leastHz = placement.sampleRateHz / 2 + outerEdgeHz(placement);
  if (Math.abs(rxFrequencyHz - frequencyHz) < leastHz)
    throw new TrislotError(
      `the receiver would hear this transmitter; set --rx-freq at least ${formatQuantity(leastHz, 'Hz')} from --freq, or leave it out`,
    );
}
