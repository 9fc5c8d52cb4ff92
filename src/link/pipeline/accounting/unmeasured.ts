import type { FrameReport } from '../../../waveforms/frame-report.js';

/**
 * In place: makes a clock offset NaN where it is only the tracker's first guess of zero. A header is too short to show
 * the drift, and a damaged payload whose pilots showed none has left that guess exactly as it was.
 */
export function clearUnmeasured<Report extends FrameReport>(report: Report): Report {
  const reachedPayload = report.evmPercent !== undefined;
  if (!report.ok && (!reachedPayload || report.clockOffsetPpm === 0)) report.clockOffsetPpm = NaN;
  return report;
}
