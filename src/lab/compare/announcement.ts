// A lone transmitter ends with a few frames that state its schedule. They follow the last test frame, so that a
// receiver which knows nothing of them has all that it needs before they come.
import { z } from 'zod';
import type { FrameReport } from '../../waveforms/frame-report.js';

/** One that arrives is enough. */
const COPIES = 4;

const ANNOUNCEMENT = z.object({
  format: z.literal('trislot-schedule'),
  version: z.literal(1),
  codes: z.int().min(1),
  framesPerCode: z.int().min(1),
  points: z.array(z.object({ snrDb: z.number().optional(), txGainDb: z.number().optional() })).min(1),
  addedDopplerHz: z.number().min(0).optional(),
});

export type Announcement = Omit<z.output<typeof ANNOUNCEMENT>, 'format' | 'version'>;

export function announcementPayloads(announcement: Announcement): Uint8Array[] {
  const text = JSON.stringify({ format: 'trislot-schedule', version: 1, ...announcement });
  return Array.from({ length: COPIES }, () => new TextEncoder().encode(text));
}

/** Undefined for any other frame. */
export function readAnnouncement({ ok, content, payload }: FrameReport): Announcement | undefined {
  if (!ok || content !== 'bytes') return undefined;
  try {
    return ANNOUNCEMENT.parse(JSON.parse(new TextDecoder().decode(payload)));
  } catch {
    return undefined;
  }
}

/** As the flags that would give these points. */
export function describeSweep(points: Announcement['points']): string {
  const flags = Object.entries({ snrDb: '--snr', txGainDb: '--sweep-gain' }).flatMap(([key, flag]) => {
    const values = [...new Set(points.map((point) => point[key as keyof typeof point]))];
    return values[0] === undefined ? [] : [`${flag} ${values.join()}`];
  });
  return flags.join(' ') || 'no sweep';
}
