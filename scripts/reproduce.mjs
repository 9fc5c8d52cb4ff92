// Usage: npm run reproduce [-- PART...]. Rewrites docs/papers.md and its figures from fresh simulations.
// With parts named, only their sections are rewritten.
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { packagePath } from '../dist/base/package.js';
import { isBrief } from './lib/brief.mjs';
import { abbasi } from './reproduce/abbasi.mjs';
import { limits } from './reproduce/limits.mjs';
import { estimatedChannels, lei, liu, song, yuen } from './reproduce/others.mjs';

/** Each gives one section, under a heading of the second level. */
const PARTS = [abbasi, lei, yuen, song, liu, estimatedChannels, limits];
const NAMES = PARTS.map(({ name }) => name);
const INTRODUCTION = `# The papers' results

\`npm run reproduce\` writes this page, and \`npm run reproduce -- limits\` only its last section. Unless a section says otherwise there is one receive antenna, each codeword meets its own flat Rayleigh fade, the receiver knows the channel, decoding is exact ML and every code sends the same total power. A paper's value is in brackets. The papers' figures were not at hand, so the plots are checked against what their text says of them.`;

const chosen = process.argv.length > 2 ? process.argv.slice(2) : NAMES;
const unknown = chosen.find((name) => !NAMES.includes(name));
if (unknown !== undefined) {
  console.error(`unknown part "${unknown}"; choose from ${NAMES.join(', ')}`);
  process.exit(2);
}

const fresh = new Map();
for (const part of PARTS.filter(({ name }) => chosen.includes(name))) {
  const startedMs = performance.now();
  fresh.set(part.name, await part());
  console.error(`${part.name}: ${Math.round((performance.now() - startedMs) / 1000)} s`);
}
const path = packagePath('docs/papers.md');
const [, ...written] = readFileSync(path, 'utf8').split(/^(?=## )/m);
const sections = NAMES.map((name, place) => fresh.get(name) ?? written[place] ?? '');
const page = await format([INTRODUCTION, ...sections].join('\n\n'), {
  ...(await resolveConfig(path)),
  filepath: path,
});
if (isBrief) console.log(page);
else {
  writeFileSync(path, page);
  console.error('wrote docs/papers.md');
}
