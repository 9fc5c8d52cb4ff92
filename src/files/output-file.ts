import { randomBytes } from 'node:crypto';
import {
  accessSync,
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { quoted, TrislotError } from '../base/errors.js';
import { errorCode, withFile } from './file-errors.js';

/** How often the outputs of a run on a radio are made fit to outlive a kill. */
export const CHECKPOINT_INTERVAL_MS = 1000;

const unfinished = new Set<string>();
process.on('exit', () => unfinished.forEach((path) => rmSync(path, { force: true })));
const pause = new Int32Array(new SharedArrayBuffer(4));

export function refuseNameless(path: string): void {
  if (path === '' || path.endsWith('/') || path.endsWith(sep))
    throw new TrislotError(`cannot write ${quoted(path)}: it names no file`);
}

/** A file that appears under its name only once published or committed; until then an older one is safe. `-`, pipes and devices are written directly. */
export class OutputFile {
  /** Bytes up to the furthest one written. */
  length = 0;
  /** A write has failed, so the end of the file may be missing. */
  failed = false;
  private descriptor: number | undefined;
  private isPublished = false;
  private readonly names?: { temporary: string; final: string };

  constructor(readonly path: string) {
    const existing =
      path === '-' ? undefined : withFile('write', path, () => statSync(path, { throwIfNoEntry: false }));
    if (path === '-' || (existing && !existing.isFile())) {
      this.descriptor = path === '-' ? 1 : withFile('write', path, () => openSync(path, 'w'));
      return;
    }
    refuseNameless(path);
    if (existing) withFile('write', path, () => accessSync(path, constants.W_OK));
    const final = existing ? realpathSync(path) : resolve(path);
    const temporary = join(
      dirname(final),
      `.${basename(final).slice(0, 50)}.${randomBytes(4).toString('hex')}.part`,
    );
    this.descriptor = withFile('write', path, () => openSync(temporary, 'wx', existing?.mode));
    this.names = { temporary, final };
    unfinished.add(temporary);
  }

  /** Whether `writeAt` and `resize` work. */
  get seekable(): boolean {
    return this.names !== undefined;
  }

  write(data: Uint8Array | string): void {
    this.writeAt(typeof data === 'string' ? Buffer.from(data) : data, this.length);
  }

  writeAt(data: Uint8Array, position: number): void {
    withFile('write', this.path, () => {
      for (let done = 0; done < data.length;) {
        try {
          done += writeSync(
            this.descriptor as number,
            data,
            done,
            data.length - done,
            this.seekable ? position + done : null,
          );
          this.length = Math.max(this.length, position + done);
        } catch (error) {
          if (errorCode(error) !== 'EAGAIN') {
            this.failed = true;
            throw error;
          }
          Atomics.wait(pause, 0, 0, 0.2);
        }
      }
    });
  }

  resize(length: number): void {
    withFile('write', this.path, () => ftruncateSync(this.descriptor as number, length));
    this.length = length;
  }

  /** Gives the file its name while it is still being written, so that it outlives a kill. */
  publish(): void {
    const { names } = this;
    if (!names || this.isPublished || this.descriptor === undefined) return;
    withFile('write', this.path, () => renameSync(names.temporary, names.final));
    this.isPublished = true;
    unfinished.delete(names.temporary);
  }

  commit(): void {
    this.end(({ temporary, final }) => renameSync(temporary, final));
  }

  /** Removes nothing once published or committed. */
  discard(): void {
    this.end(({ temporary }) => rmSync(temporary, { force: true }));
  }

  private end(settle: (names: { temporary: string; final: string }) => void): void {
    const { descriptor, names } = this;
    if (descriptor === undefined) return;
    this.descriptor = undefined;
    withFile('write', this.path, () => {
      if (this.path !== '-') closeSync(descriptor);
      if (names && !this.isPublished) settle(names);
    });
    if (names) unfinished.delete(names.temporary);
  }
}

export function writeFileWhole(path: string, data: Uint8Array | string): void {
  const file = new OutputFile(path);
  try {
    file.write(data);
    file.commit();
  } finally {
    file.discard();
  }
}

/** Whether writing a path again replaces what it held, as opposed to adding to a stream. */
export function isReplaceable(path: string): boolean {
  return (
    path !== '-' && withFile('write', path, () => statSync(path, { throwIfNoEntry: false })?.isFile() ?? true)
  );
}

/** Refuses now what could not be written after a long run. */
export function checkWritable(paths: (string | undefined)[]): void {
  for (const path of paths) {
    // Opening a pipe and closing it again would end its reader's input.
    if (
      path !== undefined &&
      !withFile('write', path, () => statSync(path, { throwIfNoEntry: false })?.isFIFO())
    )
      new OutputFile(path).discard();
  }
}

/** What a path refers to, through links and other spellings; undefined for what can be shared, such as /dev/null. */
function identity(path: string, standardDescriptor: number): string | undefined {
  // Windows numbers its files with all 64 bits, which a double would round.
  const exactly = { bigint: true } as const;
  let stats: BigIntStats;
  try {
    stats = path === '-' ? fstatSync(standardDescriptor, exactly) : statSync(path, exactly);
  } catch {
    const folder = dirname(resolve(path));
    // A drive that does not exist is its own folder.
    if (folder === resolve(path)) return folder;
    const ignoresCase = process.platform === 'darwin' || process.platform === 'win32';
    const name = ignoresCase ? basename(path).normalize().toLowerCase() : basename(path);
    return `${identity(folder, standardDescriptor)}/${name}`;
  }
  if (stats.isFile() || stats.isDirectory()) return `${stats.dev}:${stats.ino}`;
  return path === '-' ? `standard ${standardDescriptor}` : undefined;
}

/** Refuses an output that is also an input, or another output. */
export function refuseOverwrite(outputs: (string | undefined)[], inputs: (string | undefined)[] = []): void {
  const taken = new Map<string | undefined, string>();
  for (const path of inputs) if (path !== undefined) taken.set(identity(path, 0), 'an input');
  for (const path of outputs) {
    const key = path === undefined ? undefined : identity(path, 1);
    if (key === undefined) continue;
    const name = path === '-' ? 'standard output' : quoted(path as string);
    if (taken.has(key))
      throw new TrislotError(`${name} is already ${taken.get(key)}; choose another name to write to`);
    taken.set(key, 'an output');
  }
}
