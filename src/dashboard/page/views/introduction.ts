import type { Hello, Status } from '../protocol.js';

const LINK_NAMES: Partial<Record<string, string>> = {
  emulator: 'an emulated radio channel',
  recording: 'a recorded radio link',
};

/** What a visitor is looking at, in a sentence. */
export function introduction({ source }: Hello, { lanes, picture, packets }: Status): string {
  const over = `over ${LINK_NAMES[source.kind] ?? 'a radio link'}`;
  if (packets && !picture)
    return `Live datagrams travel ${over}, and each panel shows the frames that one code carries.`;
  if (!picture)
    return `Each panel shows symbols as they arrive ${over}: the tighter the clouds, the fewer frames are lost.`;
  const antennas = new Set(lanes.map(({ txAntennas }) => Math.min(2, txAntennas)));
  const how = antennas.size > 1 ? ', from one antenna or from two,' : '';
  return `A picture is sent again and again ${over}${how} and shown as it arrives: the black gaps are lost data.`;
}

/** Empty if the link carries no datagrams. */
export function describePackets({ packets }: Status): string {
  if (!packets) return '';
  const { sent, delivered, lost, dropped } = packets;
  const counts = Object.entries({ sent, delivered, lost, 'dropped unsent': dropped }).flatMap(
    ([name, count]) => (count === undefined ? [] : [`${count} ${name}`]),
  );
  return `Datagrams: ${counts.join(', ')}`;
}
