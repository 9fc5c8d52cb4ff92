/** Two antennas share a pilot symbol, on alternate columns. */
export const COMBS = 2;
/** Pilot groups take this many ±1 sequences in turn. */
export const PILOT_SEQUENCES = 4;

export function pilotSymbolsPerGroup(txAntennas: number): number {
  return Math.ceil(txAntennas / COMBS);
}

/** Antennas swap combs from group to group, so that every subcarrier is measured. */
export function combOf(group: number, antenna: number): number {
  return (group + antenna) % COMBS;
}
