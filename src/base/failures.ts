/** Anything can be thrown. */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** For winding down: every step is tried, and none can hide the failure that came first. */
export class FirstFailure {
  constructor(public error?: Error) {}

  /** Undefined if the step fails. */
  attempt<Result>(step: () => Result): Result | undefined {
    try {
      return step();
    } catch (error) {
      this.note(error);
      return undefined;
    }
  }

  note(thrown: unknown): void {
    this.error ??= asError(thrown);
  }

  rethrow(): void {
    if (this.error) throw this.error;
  }
}
