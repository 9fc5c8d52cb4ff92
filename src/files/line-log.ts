import { closeSync, ftruncateSync, openSync, writeFileSync } from 'node:fs';
import { withFile } from './file-errors.js';

/** JSON lines, written whole as they come, so that the file can be followed and survives a kill. `-` is standard output. */
export class LineLog {
  private readonly descriptor?: number;
  private wholeBytes = 0;

  constructor(private readonly path: string) {
    if (path !== '-') this.descriptor = withFile('write', path, () => openSync(path, 'w'));
  }

  write(line: object): void {
    const text = `${JSON.stringify(line)}\n`;
    const { descriptor } = this;
    if (descriptor === undefined) return void process.stdout.write(text);
    try {
      withFile('write', this.path, () => writeFileSync(descriptor, text));
      this.wholeBytes += Buffer.byteLength(text);
    } catch (error) {
      this.dropPartialLine(descriptor);
      throw error;
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }

  private dropPartialLine(descriptor: number): void {
    try {
      ftruncateSync(descriptor, this.wholeBytes);
    } catch {
      // A pipe or a device cannot be cut.
    }
  }
}
