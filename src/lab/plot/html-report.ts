import { escapeMarkup } from './markup.js';

export interface Table {
  header: string[];
  rows: string[][];
}

const STYLE = `
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.45 system-ui, sans-serif; color: #16202c; background: #fff; }
h2 { margin-top: 2rem; font-size: 1.2rem; }
table { display: block; overflow-x: auto; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.9rem 0.25rem 0; border-bottom: 1px solid #d3d9e1; text-align: left; vertical-align: top; }
svg { max-width: 100%; height: auto; margin-top: 1rem; }
pre { padding: 0.7rem; background: #f1f3f6; white-space: pre-wrap; overflow-wrap: anywhere; }
.note { padding: 0.5rem 0.8rem; border-left: 4px solid #0072b2; background: #eef5fb; }
.note.bad { border-color: #b84500; background: #fcf0e8; }`;

// Each of these escapes its text, and returns markup.

export const heading = (text: string): string => `<h2>${escapeMarkup(text)}</h2>`;
export const paragraph = (text: string): string => `<p>${escapeMarkup(text)}</p>`;
export const note = (text: string, isBad = false): string =>
  `<p class="note${isBad ? ' bad' : ''}">${escapeMarkup(text)}</p>`;
export const verbatim = (text: string): string => `<pre>${escapeMarkup(text)}</pre>`;
export const folded = (summary: string, text: string): string =>
  `<details><summary>${escapeMarkup(summary)}</summary>${verbatim(text)}</details>`;

export function table({ header, rows }: Table): string {
  const line = (tag: string, cells: string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeMarkup(cell)}</${tag}>`).join('')}</tr>`;
  return `<table>${[line('th', header), ...rows.map((row) => line('td', row))].join('\n')}</table>`;
}

/** A page that needs no other file and runs no script. */
export function htmlPage(title: string, parts: string[]): string {
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>${escapeMarkup(title)}</title><style>${STYLE}</style>`;
  return `<!doctype html>\n<html lang="en"><head>${head}</head><body>\n<h1>${escapeMarkup(title)}</h1>\n${parts.join('\n')}\n</body></html>\n`;
}
