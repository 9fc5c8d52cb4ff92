import { expect } from 'vitest';

export const FREQUENCY_HZ = 915e6;
export const RATE_HZ = 1e6;
export const TUNING = '--freq 915M --rate 1M';

/**
 * From the drivers' source: a gain of `fullGainDb` is no attenuation, and `lowestGainDb` is the least that can be
 * set. `cableGainDb` suits the stand-in's cable.
 */
export const TRANSMITTERS = {
  b210: { chains: 2, fullGainDb: 89.75, lowestGainDb: 0, cableGainDb: 50 },
  bladerf: { chains: 2, fullGainDb: 66, lowestGainDb: -23, cableGainDb: 18 },
  hackrf: { chains: 1, fullGainDb: 61, lowestGainDb: 0, cableGainDb: 20 },
};

export const only = (events, name) => events.filter(({ event }) => event === name);

/** The events of each time that the radio was opened and streamed. Drivers also open a radio just to list it. */
export function openings(events, radio) {
  const all = [];
  for (const event of events.filter((event) => event.radio === radio)) {
    if (event.event === 'open') all.push([]);
    all.at(-1).push(event);
  }
  return all.filter((opening) => opening.some(({ event }) => event === 'txStart' || event === 'rxStart'));
}

/** The gains at which one chain played anything but zeros, in order. */
export function gainsPlayed(opening, chain) {
  const gains = only(opening, 'signal')
    .filter((event) => event.chain === chain)
    .map(({ radio, attenuationDb }) => TRANSMITTERS[radio].fullGainDb - attenuationDb);
  return gains.filter((gain, index) => gain !== gains[index - 1]);
}

/** The chip is never set louder than this while it is enabled, even for zeros: its carrier leaks. */
export function expectNeverLouder(opening, gainDb) {
  expect(opening.some(({ enabled, attenuationDb }) => enabled && Number.isFinite(attenuationDb))).toBe(true);
  const louder = opening.filter(
    ({ radio, enabled, attenuationDb }) => enabled && TRANSMITTERS[radio].fullGainDb - attenuationDb > gainDb,
  );
  expect(louder).toEqual([]);
}

function expectTuned(events, rateHz) {
  expect(events.length).toBeGreaterThan(0);
  for (const { radio, frequencyHz, sampleRateHz, filterCornerHz } of events) {
    // The R820T's synthesiser is set in whole kilohertz before its divider.
    expect(Math.abs(frequencyHz - FREQUENCY_HZ)).toBeLessThan(radio === 'rtlsdr' ? 1000 : 10);
    expect(sampleRateHz).toBe(rateHz);
    if (radio !== 'b210' && radio !== 'bladerf') continue;
    // Half of 1.25 times the rate, to within the step of the filter's divider.
    expect(filterCornerHz / rateHz, 'the filter corner over the rate').toBeCloseTo(0.625, 1);
  }
}

/** The first of these events on each chain has the same time. */
function expectTogether(events, chains) {
  const times = Array.from(
    { length: chains },
    (_, chain) => events.find((event) => event.chain === chain)?.time,
  );
  expect(times).toEqual(Array(chains).fill(expect.any(Number)));
  expect(new Set(times).size, `start times ${times}`).toBe(1);
}

export function expectReceived(opening, { chains, rateHz = RATE_HZ }) {
  expectTuned(only(opening, 'rxStart'), rateHz);
  expectTogether(only(opening, 'rxStart'), chains);
}

/** It ended on zeros with nothing thrown away, was switched off, and was closed. */
export function expectSilent(opening) {
  const totals = only(opening, 'txTotal');
  expect(totals.length).toBeGreaterThan(0);
  for (const total of totals) expect(total).toMatchObject({ cancelled: 0, lastMagnitude: 0, enabled: false });
  expect(opening.at(-1)).toMatchObject({ event: 'close', streaming: false });
}

/** All that holds for any transmission at one gain, which is the lowest if none is given. */
export function expectTransmitted(opening, { chains, gainDb, rateHz = RATE_HZ }) {
  const wantedDb = gainDb ?? TRANSMITTERS[opening[0].radio].lowestGainDb;
  const gains = [0, 1].map((chain) => gainsPlayed(opening, chain));
  expect(gains, 'the gains of each chain').toEqual([[wantedDb], chains > 1 ? [wantedDb] : []]);
  expectNeverLouder(opening, wantedDb);
  expectTuned(only(opening, 'signal'), rateHz);
  expectTogether(only(opening, 'txStart'), chains);
  expectTogether(only(opening, 'signal'), chains);
  expectSilent(opening);
}
