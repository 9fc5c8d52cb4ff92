import { readSync } from 'node:fs';
import { errorCode } from './file-errors.js';

/** As `readSync`, and 0 at the end of a pipe on Windows too, where Node 20 throws instead. */
export function readPiece(descriptor: number, into: Uint8Array, position: number | null = null): number {
  try {
    return readSync(descriptor, into, 0, into.length, position);
  } catch (error) {
    if (errorCode(error) === 'EOF') return 0;
    throw error;
  }
}
