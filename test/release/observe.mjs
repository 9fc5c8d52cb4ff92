// node observe.mjs BUILD RELEASE GROUP: prints what one group of a release's probes sees of a build.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { openBuild } from './build.mjs';

const [root, release, group] = process.argv.slice(2);
const build = openBuild(resolve(root));
const { default: probes } = await import(`./${release}/probes/${group}.mjs`);

const folder = mkdtempSync(join(tmpdir(), 'trislot-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
cpSync(join(import.meta.dirname, release, 'files'), folder, { recursive: true });
process.chdir(folder);

const seen = {};
for (const [name, probe] of Object.entries(probes)) {
  try {
    seen[name] = await probe(build);
  } catch (error) {
    seen[name] = { threw: error.stack };
  }
}

function plain(_, value) {
  if (typeof value === 'bigint') return `${value}n`;
  return ArrayBuffer.isView(value) ? { [value.constructor.name]: value.length } : value;
}
console.log(JSON.stringify(seen, plain));
