import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { Figures } from '../../src/cli/figures.js';
import { chooseOutputs, writeOutputs } from '../../src/files/result-outputs.js';
import { renderRatePdf } from '../../src/lab/plot/pdf-plot.js';
import { berPlot, resultsCsv } from '../../src/lab/sim/outputs.js';
import { mergeResults } from '../../src/lab/sim/results.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeIf } from '../support/requirements.js';

/** Alamouti's code sent twice: two symbols in four slots. */
const TWICE = 'x1, x2\n-x2*, x1*\nx1, x2\n-x2*, x1*\n';
const released = (name) => packagePath(`test/release/v1/files/${name}`);
const reader = (cwd) => (name) => readFileSync(join(cwd, name), 'utf8');
const poppler = (tool, ...args) => execFileSync(tool, args, { encoding: 'utf8' });

describe('the format of an output', () => {
  const formatOf = (path, onNotice = expect.unreachable) =>
    chooseOutputs(
      [{ flag: '--out', path, formats: ['json', 'csv', 'html'], pipeFormats: ['csv'] }],
      onNotice,
    )[0].format;

  it('follows a known extension, and is the usual one otherwise', () => {
    const paths = ['a.CSV', 'a.htm', 'a.csv.json', 'a.txt', 'run-0.5', 'a.csv.d/b', '-', '/dev/null'];
    expect(paths.map((path) => formatOf(path))).toEqual(['csv', 'html', ...Array(6).fill('json')]);
    for (const path of ['a.pdf', 'a.PNG', 'a.mat', 'a.json.gz'])
      expect(() => formatOf(path)).toThrow(/--out cannot write .* it writes .json, .csv, .html/);
  });

  it('stays as released on a pipe, with a notice if its name says otherwise', () => {
    const [folder, notices] = [scratchFolder(), []];
    execFileSync('mkfifo', ['a.csv', 'a.html'], { cwd: folder });
    expect(formatOf(join(folder, 'a.csv'))).toBe('csv');
    expect(formatOf(join(folder, 'a.html'), (line) => notices.push(line))).toBe('json');
    expect(notices).toEqual([expect.stringContaining('writes JSON')]);
  });

  it('writes the rest when one output fails', () => {
    const folder = scratchFolder();
    const outputs = ['gone/a', 'b'].map((name) => ({ path: join(folder, name), format: 'csv' }));
    expect(() => writeOutputs(outputs, { csv: () => 'kept' })).toThrow('gone');
    expect(reader(folder)('b')).toBe('kept');
  });

  it.each(['sim --csv x.svg', 'compare --out x.png', 'design --out x.pdf'])(
    'refuses %s before the run',
    async (line) => {
      const cwd = scratchFolder();
      const { status, stdout, stderr } = await trislot(line, { cwd });
      expect([status, stdout, readdirSync(cwd)]).toEqual([2, '', []]);
      expect(stderr).toMatch(/^trislot: --\w+ cannot write "x\.\w+" as .*\n$/);
    },
  );
});

describe('shapes and rates', () => {
  it('are shown by compare, which marks a gain at unequal rate', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'twice.txt'), TWICE);
    const line = 'compare --code siso,trislot,twice.txt --snr 4,10 --frames 20 --payload 20';
    const outputs = '--out a.csv --html a.html --svg a.svg --plot fer --legend <i>,B,C';
    const { stdout } = await trislot(`${line} ${outputs}`, { cwd });
    const read = reader(cwd);
    expect(stdout).toMatch(/^twice +2×4 +1 .*unequal rate: 1 against 2 bit\/slot/m);
    expect(stdout).toMatch(/^trislot +2×3 +2 (?!.*unequal)/m);
    expect(read('a.html')).toContain('unequal rate: 1 against 2');
    expect(read('a.html')).toContain('&#34;unequalRate&#34;: true');
    const rows = read('a.csv').split('\n', 4);
    expect(rows.map((row) => row.split(',').slice(-5).join())).toEqual([
      'version,txAntennas,slots,bitsPerSlot,unequalRate',
      '1,1,1,2,false',
      '1,2,3,2,false',
      '1,2,4,1,true',
    ]);
    expect(read('a.svg')).toContain('&#60;i&#62; (1 Tx × 1 slot, 2 bit/slot)');
    expect(read('a.svg')).toContain('Frame error rate');
  });

  it('are marked by regress, whose --out follows its extension', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'twice.txt'), TWICE);
    const settings = 'code: "siso,twice.txt", snr: "4,10", frames: 20, payload: 20';
    writeFileSync(
      join(cwd, 's.yaml'),
      `cases: [{ name: a, ${settings}, limits: { min-diversity-gain: 30 } }]`,
    );
    const { stdout } = await trislot('regress s.yaml --out a.xml', { cwd });
    expect(stdout).toMatch(/min-diversity-gain: .*unequal rate: 1 against 2/);
    expect(reader(cwd)('a.xml')).toMatch(/^<\?xml[^]*unequal rate: 1 against 2/);
  });

  it('are found for released results as far as those tell', () => {
    const path = join(scratchFolder(), 'own.json');
    const old = JSON.parse(readFileSync(released('sim.json'), 'utf8'));
    old.settings.codes[0].id = 9999;
    writeFileSync(path, JSON.stringify(old));
    const rows = resultsCsv(mergeResults([path]))
      .trim()
      .split('\n')
      .slice(1);
    expect(rows.map((row) => row.split(',').slice(-3).join())).toEqual([',,2', ',,2', '2,3,2', '2,3,2']);
  });

  it('keep each name on its curve when a shard lacks the first', () => {
    const results = mergeResults([released('sim.json')]);
    const { series } = berPlot({ ...results, points: results.points.slice(2) });
    expect(series.map(({ label, points }) => [label, points.length])).toEqual([
      ['siso', 0],
      ['trislot', 2],
    ]);
  });
});

describe('the text of a figure', () => {
  const plan = (flags, format = 'pdf', curves = ['a', 'b']) =>
    Figures.plan(flags, [{ path: 'x', format }], curves);

  it('is refused, by character, where a PDF would get it wrong', async () => {
    await expect(plan({ title: 'Code 码' })).rejects.toThrow('"码" (U+7801)');
    await expect(plan({ legend: ['a', 'אב'] })).rejects.toThrow('U+05D0');
    await expect(plan({}, 'pdf', ['码'])).rejects.toThrow('U+7801');
    expect((await plan({ title: 'Code 码' }, 'svg')).isWanted).toBe(true);
  });

  it('is refused when too long, or short of a name', async () => {
    await expect(plan({ legend: ['one'] })).rejects.toThrow('each of the 2 curves: "a", "b"');
    await expect(plan({ title: 'x'.repeat(201) })).rejects.toThrow('200 characters');
  });
});

describeIf(!spawnSync('pdfinfo', ['-v']).error, 'apt install poppler-utils', 'a PDF figure', () => {
  it('fits a column, embeds its font and keeps the user’s words', async () => {
    const cwd = scratchFolder();
    const title = 'θ = π/4 (a\\b) <&> Müller, Котельников';
    const flags = '--out a.csv --csv b.csv --pdf a.pdf --title'.split(' ');
    const merge = ['sim', '--merge', released('shard-1.json'), released('shard-2.json')];
    const { status, stderr } = await trislot(
      [...merge, ...flags, title, '--legend', 'One, plain', 'Ours α'],
      { cwd },
    );
    expect([status, stderr]).toEqual([0, '']);
    expect(reader(cwd)('a.csv')).toBe(reader(cwd)('b.csv'));
    const path = join(cwd, 'a.pdf');
    expect(poppler('pdfinfo', path)).toMatch(/Pages: +1\n[^]*Page size: +252 x/);
    expect(poppler('pdffonts', path).trim().split('\n').slice(2)).toEqual([
      expect.stringMatching(/TrueType .* yes yes yes/),
    ]);
    expect(poppler('pdfimages', '-list', path).trim().split('\n')).toHaveLength(2);
    const text = poppler('pdftotext', path, '-');
    for (const words of [title, 'One, plain (1 Tx', 'Ours α (2 Tx × 3 slots, 2 bit/slot)'])
      expect(text).toContain(words);
  });

  it('keeps the longest text on the page', async () => {
    const path = join(scratchFolder(), 'a.pdf');
    const points = [
      { x: -10.25, y: 0.1 },
      { x: -10, y: 1e-12 },
    ];
    const series = Array.from({ length: 9 }, () => ({ label: 'W'.repeat(80), points }));
    writeFileSync(path, await renderRatePdf({ title: 'QQQ '.repeat(50), xLabel: 'x', yLabel: 'y', series }));
    // pdftotext leaves out what lies off the page.
    const text = poppler('pdftotext', path, '-');
    expect([text.match(/Q/g).length, text.match(/W/g).length]).toEqual([150, 720]);
  });
});
