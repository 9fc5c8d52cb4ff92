import { execFileSync } from 'node:child_process';
import { isBrief } from '../lib/brief.mjs';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Medians over rounds of our rate, the peer's, and their ratio. The peer runs just before and after each of our
 * rounds, so that a host whose speed drifts treats both alike.
 */
export function takeTurns(measure, peer, rounds, peerSeconds) {
  const timePeer = () => Number(execFileSync(peer.program, [peer.name, String(peerSeconds)]));
  const ours = [];
  const theirs = peer ? [timePeer()] : [];
  for (let round = 0; round < (isBrief ? 1 : rounds); round++) {
    ours.push(measure());
    if (peer) theirs.push(timePeer());
  }
  if (!peer) return { rate: median(ours) };
  const ratios = ours.map((rate, round) => (2 * rate) / (theirs[round] + theirs[round + 1]));
  return { rate: median(ours), reference: median(theirs), ratio: median(ratios) };
}
