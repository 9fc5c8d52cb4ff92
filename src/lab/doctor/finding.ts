export interface Finding {
  /** A stable name for scripts, such as `clipping`. */
  check: string;
  /** A warning leaves the link working; a problem does not. */
  status: 'ok' | 'warning' | 'problem';
  /** What was found and, if it is wrong, what to do. */
  message: string;
}

export function finding(check: string, status: Finding['status'], message: string): Finding {
  return { check, status, message };
}
