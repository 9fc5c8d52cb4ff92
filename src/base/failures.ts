/** Anything can be thrown. */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** Runs a caller's callback, which may be asynchronous. */
export function callCatching(callback: () => unknown, onError: (thrown: unknown) => void): void {
  try {
    const returned = callback();
    if (returned instanceof Promise) returned.catch(onError);
  } catch (error) {
    onError(error);
  }
}

/** A caller gets its own exception back, as from any call, and finds in it what the run had achieved. */
export function withResult(error: Error, result: object): Error {
  Reflect.defineProperty(error, 'result', { value: result, configurable: true });
  return error;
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
