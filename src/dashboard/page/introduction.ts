import type { Hello, Status } from './protocol.js';

const LINK_NAMES: Partial<Record<string, string>> = {
  emulator: 'an emulated radio channel',
  recording: 'a recorded radio link',
};

/** What a visitor is looking at, in a sentence. */
export function introduction({ source }: Hello, { lanes, picture }: Status): string {
  const over = `over ${LINK_NAMES[source.kind] ?? 'a radio link'}`;
  if (!picture)
    return `Each panel shows symbols as they arrive ${over}: the tighter the clouds, the fewer frames are lost.`;
  const antennas = new Set(lanes.map(({ txAntennas }) => Math.min(2, txAntennas)));
  const how = antennas.size > 1 ? ', from one antenna or from two,' : '';
  return `A picture is sent again and again ${over}${how} and shown as it arrives: the black gaps are lost data.`;
}
