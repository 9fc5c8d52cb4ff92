const FIELDS = [
  'overflows',
  'lostSamples',
  'restarts',
  'antennaSlips',
  'lacksPeer',
  'hasReleasedPeer',
  'releaseSample',
  'running',
  'stopsWaiting',
  'closed',
] as const;

/** Words shared by the radio and its thread. The radio writes the last four, and the thread the others. */
export type SharedState = Record<(typeof FIELDS)[number], Float64Array>;

export function createSharedState(): SharedState {
  const words = FIELDS.map((field) => [field, new Float64Array(new SharedArrayBuffer(8))]);
  return Object.fromEntries(words) as SharedState;
}
