// Joins the command, and each worker, with what it imports. Node spends longer finding and linking some
// 300 small modules, once in every thread, than a short run takes. The library is not bundled.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const dist = fileURLToPath(new URL('../dist', import.meta.url));
const folder = join(dist, 'bundle');
const noticesPath = join(folder, 'LICENSES.txt');
const paths = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter(
  (path) => !path.startsWith('bundle'),
);
const modifiedMs = (/** @type {string} */ path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = [...paths.filter((path) => /(?<!page.*)\.js$/.test(path)), '../package-lock.json'];
if (sources.every((path) => modifiedMs(join(dist, path)) < modifiedMs(noticesPath))) process.exit();

rmSync(folder, { recursive: true, force: true });
const scripts = paths.filter((path) => /(-worker|^cli.program)\.js$/.test(path));

const outputs = await build(
  scripts.map((script) => {
    const name = script.replace(/[/\\]/g, '-').replace(/\.js$/, '');
    return {
      input: join(dist, script),
      platform: /** @type {const} */ ('node'),
      // The optional accelerators of ws, and what is loaded only to write a PDF.
      external: ['bufferutil', 'utf-8-validate', 'pdfkit', 'fontkit'],
      output: { dir: folder, entryFileNames: `${name}.js`, chunkFileNames: `${name}-[name].js` },
    };
  }),
);

const modules = outputs.flatMap(({ output }) =>
  output.flatMap((chunk) => ('moduleIds' in chunk ? chunk.moduleIds : [])),
);
const packages = new Set(
  modules.flatMap((id) => /^.*node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(id)?.[0] ?? []),
);
const notices = [...packages].sort().map((root) => {
  const { name, version, license } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const files = readdirSync(root);
  // Some keep their licence at the end of the README.
  const file = files.find((one) => /^licen[sc]e/i.test(one)) ?? files.find((one) => /^readme/i.test(one));
  const text = file ? readFileSync(join(root, file), 'utf8') : '';
  return `${name} ${version} (${license})\n\n${text.slice(Math.max(0, text.search(/^.*copyright/im)))}`;
});
writeFileSync(noticesPath, notices.join('\n\n'));
