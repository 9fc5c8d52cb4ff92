// Usage: npm run reproduce. Rewrites docs/papers.md and its figures from fresh simulations.
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { packagePath } from '../dist/base/package.js';
import { isBrief } from './lib/brief.mjs';
import { abbasi } from './reproduce/abbasi.mjs';
import { estimatedChannels, lei, liu, song, yuen } from './reproduce/others.mjs';

const path = packagePath('docs/papers.md');
const sections = [
  `# The papers' results

\`npm run reproduce\` writes this page. Unless a section says otherwise there is one receive antenna, each codeword meets its own flat Rayleigh fade, the receiver knows the channel, decoding is exact ML and every code sends the same total power. A paper's value is in brackets. The papers' figures were not at hand, so the plots are checked against what their text says of them.`,
];
for (const section of [abbasi, lei, yuen, song, liu, estimatedChannels]) {
  const startedMs = performance.now();
  sections.push(await section());
  console.error(`${section.name}: ${Math.round((performance.now() - startedMs) / 1000)} s`);
}
const page = await format(sections.join('\n\n'), { ...(await resolveConfig(path)), filepath: path });
if (isBrief) console.log(page);
else {
  writeFileSync(path, page);
  console.error('wrote docs/papers.md');
}
