// node record.mjs BUILD RELEASE [GROUP…]: writes a release's files/ and expected/, or only some groups of the latter.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { openBuild } from './build.mjs';
import { pinOf } from './pins.mjs';

const [path, release, ...chosen] = process.argv.slice(2);
const root = resolve(path);
const folder = join(import.meta.dirname, release);

if (chosen.length === 0) {
  const files = join(folder, 'files');
  rmSync(files, { recursive: true, force: true });
  mkdirSync(files);
  process.chdir(files);
  const { default: writeFiles } = await import(`./${release}/write-files.mjs`);
  await writeFiles(openBuild(root));
}

mkdirSync(join(folder, 'expected'), { recursive: true });
const all = readdirSync(join(folder, 'probes')).map((file) => basename(file, '.mjs'));
for (const group of chosen.length > 0 ? chosen : all) {
  const args = [join(import.meta.dirname, 'observe.mjs'), root, release, group];
  const seen = JSON.parse(execFileSync(process.execPath, args, { maxBuffer: 2 ** 26 }));
  const lines = Object.entries(seen).map(([name, value]) => {
    if (value.threw) throw new Error(`${group}, ${name}: ${value.threw}`);
    return `${JSON.stringify(name)}: ${JSON.stringify(pinOf(value))}`;
  });
  writeFileSync(join(folder, 'expected', `${group}.json`), `{\n${lines.join(',\n')}\n}\n`);
}
