import { quoted, TrislotError } from '../base/errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'part of the path is not a folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file has reached the largest size allowed',
  EPIPE: 'the reader has closed the pipe',
  // Windows has these for a closed pipe and for a locked file.
  EOF: 'the other end has closed the pipe',
  EBUSY: 'another program is using it',
  ENAMETOOLONG: 'the name is too long',
  ELOOP: 'its links form a loop',
};

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** A system error as one line about `path`; any other error unchanged. */
export function fileError(error: unknown, verb: 'read' | 'write', path: string): unknown {
  const code = errorCode(error);
  if (code === undefined) return error;
  const name = path === '-' ? `standard ${verb === 'read' ? 'input' : 'output'}` : quoted(path);
  return new TrislotError(`cannot ${verb} ${name}: ${CAUSES[code] ?? code}`);
}

export function withFile<Result>(verb: 'read' | 'write', path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw fileError(error, verb, path);
  }
}
