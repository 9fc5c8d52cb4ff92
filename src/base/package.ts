import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The absolute path of a file of this package, such as `hw-profiles/b210.json`. */
export function packagePath(relativePath: string): string {
  return fileURLToPath(new URL(`../../${relativePath}`, import.meta.url));
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
}

/** Where scripts/bundle.mjs puts a script of dist/, such as `link/pipeline/receive/receive-worker.js`. */
export function bundlePath(script: string): string {
  return packagePath(`dist/bundle/${script.replaceAll('/', '-')}`);
}
