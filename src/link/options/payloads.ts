// What a link carries: which of the options that name a source or a destination was given.
import { TrislotError } from '../../base/errors.js';
import type { ByteSource } from '../payloads/file-sender.js';
import type { Packets } from '../payloads/packets/sender.js';
import {
  mayBeOneSocket,
  namesUdp,
  parseUdpAddress,
  type UdpAddress,
} from '../payloads/packets/udp-address.js';
import type { Role } from './radios.js';
import type { LinkRequest } from './request.js';

/** At most one is present; with none, test data goes. */
export interface SourcePlan {
  file?: { source: ByteSource; repeats: number };
  packetsFrom?: UdpAddress;
  packets?: Packets;
}

export interface DestinationPlan {
  output?: { path: string; isCapture: boolean };
  bytesTo?: LinkRequest['output'];
  packetsTo?: UdpAddress;
  /** Datagrams are all that it has a place for. */
  wantsPackets?: boolean;
}

export function namesSource({ inputPath, input, packets }: LinkRequest): boolean {
  return (inputPath ?? input ?? packets) !== undefined;
}

export function namesDestination({ outputPath, output, onPacket }: LinkRequest): boolean {
  return (outputPath ?? output ?? onPacket) !== undefined;
}

/** Before the paths are taken for recordings. */
export function checkUdpEnds({ inputPath, outputPath }: LinkRequest, role: Role): void {
  if (role === 'rx' && [inputPath].flat().some(namesUdp))
    throw new TrislotError('a receiver reads samples, not datagrams; udp:// is for its output');
  if (role === 'tx' && namesUdp(outputPath))
    throw new TrislotError('a transmitter writes samples, not datagrams; udp:// is for its input');
  if (!namesUdp(inputPath) || !namesUdp(outputPath)) return;
  if (mayBeOneSocket(parseUdpAddress(inputPath), parseUdpAddress(outputPath)))
    throw new TrislotError(
      'datagrams would go round for ever; give the input and the output different ports',
    );
}

/** For a link that hears itself. */
export function checkOwnDatagrams({ inputPath, packets, outputPath }: LinkRequest): void {
  if (namesUdp(outputPath) && !namesUdp(inputPath) && packets === undefined)
    throw new TrislotError(
      'a udp:// output takes only datagrams, and this link sends none; give a udp:// input, or a file as the output',
    );
}

export function planSource(options: LinkRequest): SourcePlan {
  const { inputPath, input, packets, frames, repeats = 1 } = options;
  if (Array.isArray(inputPath)) throw new TrislotError('give one file to send, not a list');
  if ([inputPath, input, packets].filter((source) => source !== undefined).length > 1)
    throw new TrislotError('give only one of inputPath, input and packets');
  const source = namesUdp(inputPath) ? undefined : (inputPath ?? input);
  if (namesSource(options) && frames !== undefined) {
    const kind = source === undefined ? 'datagrams' : 'a file';
    throw new TrislotError(`give either ${kind} to send or a number of test frames, not both`);
  }
  if (source === undefined && repeats !== 1)
    throw new TrislotError('only a file can be repeated; give one to send');
  if (namesUdp(inputPath)) return { packetsFrom: parseUdpAddress(inputPath) };
  return source === undefined ? { packets } : { file: { source, repeats } };
}

/** With `capturesFrames`, the path is a pcap file's. */
export function planDestination(
  { outputPath, output, onPacket }: LinkRequest,
  capturesFrames: boolean,
): DestinationPlan {
  if (outputPath !== undefined && output !== undefined)
    throw new TrislotError('give either outputPath or output');
  if (outputPath === undefined) return { bytesTo: output, wantsPackets: onPacket && output === undefined };
  if (namesUdp(outputPath)) return { packetsTo: parseUdpAddress(outputPath), wantsPackets: true };
  return { output: { path: outputPath, isCapture: capturesFrames } };
}
