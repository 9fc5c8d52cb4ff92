import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { extname, join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { create } from 'tar';
import { packagePath } from '../base/package.js';
import { sampleCount, type Samples, sliceSamples } from '../dsp/samples.js';
import { type RecordingOptions, RecordingWriter } from '../recording/writer.js';

const CONTENT_TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

/** Every file of the page by its URL. Nothing else on disk can be asked for. */
export function loadPageFiles(): Map<string, { type: string; body: Buffer }> {
  const folder = packagePath('dist/dashboard/page');
  const { resolve } = createRequire(import.meta.url);
  const own = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => extname(name) in CONTENT_TYPES)
    .map((name) => name.replaceAll(sep, '/'));
  const paths = [
    ...own.map((name) => [name === 'index.html' ? '/' : `/${name}`, join(folder, name)]),
    ['/uplot.js', resolve('uplot/dist/uPlot.esm.js')],
    ['/uplot.css', resolve('uplot/dist/uPlot.min.css')],
  ];
  return new Map(
    paths.map(([url, path]) => [
      url,
      { type: `${CONTENT_TYPES[extname(path)]}; charset=utf-8`, body: readFileSync(path) },
    ]),
  );
}

const PIECE_SAMPLES = 2 ** 18;

/** Answers with the samples as a SigMF archive. It works in pieces, so that updates go on meanwhile. */
export async function sendCapture(
  response: ServerResponse,
  samples: Samples,
  options: RecordingOptions,
): Promise<void> {
  const name = `trislot-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}`;
  const folder = mkdtempSync(join(tmpdir(), 'trislot-'));
  try {
    mkdirSync(join(folder, name));
    const writer = new RecordingWriter(join(folder, name, name), options);
    try {
      for (let from = 0; from < sampleCount(samples); from += PIECE_SAMPLES) {
        writer.write(sliceSamples(samples, from, from + PIECE_SAMPLES));
        await setImmediate();
      }
      writer.close();
    } finally {
      writer.discard();
    }
    response.writeHead(200, {
      'content-type': 'application/x-tar',
      'content-disposition': `attachment; filename="${name}.sigmf"`,
    });
    await pipeline(create({ cwd: folder, portable: true, maxReadSize: 2 ** 20 }, [name]), response);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
