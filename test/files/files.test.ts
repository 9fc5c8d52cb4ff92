import { linkSync, lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { OutputFile, refuseOverwrite, writeFileWhole } from '../../src/files/output-file.js';
import { parseStructuredText } from '../../src/files/structured-file.js';
import { decodeText, readTextFile } from '../../src/files/text-file.js';
import { scratchFolder } from '../support/cli.js';

describe('text files', () => {
  it('are read as people save them', () => {
    const text = 'gain: 3 µs\r\nnext\r';
    const forms = [
      Buffer.from(text),
      Buffer.from(`\ufeff${text}`),
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      Buffer.from(text, 'utf16le'),
      Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    ];
    for (const bytes of forms) expect(decodeText(bytes)).toBe('gain: 3 µs\nnext\n');
  });

  it('are refused past their limit, even if endless', () => {
    expect(() => readTextFile('/dev/zero', { what: 'suite', maxBytes: 1e6 })).toThrow(
      /larger than the limit of 1 MB/,
    );
  });
});

describe('structured files', () => {
  const schema = z.strictObject({
    name: z.string(),
    cases: z.array(z.strictObject({ maxEvm: z.number().optional() })).default([]),
  });
  const parse = (text) => parseStructuredText(text, schema, 'file');

  it('take keys in any case, in YAML and JSON', () => {
    const expected = { name: 'a', cases: [{ maxEvm: 2 }] };
    expect(parse('Name: a\nCASES:\n  - max-evm: 2')).toEqual(expected);
    expect(parse('// mine\n{\n\t"name": "a",\n\t"cases": [{"max_evm": 2}]\n}')).toEqual(expected);
  });

  it.each([
    ['name: a\ncases:\n  - {}\n  - maxEmv: 2', 'file, line 4: unknown key "maxEmv"; did you mean maxEvm?'],
    ['name: a\ncases:\n  - MaxEvm: x', 'file, line 3: cases.0.maxEvm: expected number, received string'],
    ['cases: []', 'file, line 1: name is missing'],
    ['name: a\nNAME: b', 'name is given twice'],
    ['name: a\n cases: [', 'file, line'],
    ['', 'file is empty'],
    ['# caf\ufffd\nname: caf\ufffd', 'file, line 2: this text is in a legacy code page'],
  ])('name the place and cause in %j', (text, message) => expect(() => parse(text)).toThrow(message));
});

describe('output files', () => {
  it('leave an older file alone until committed, and write through a link', () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'old'), 'old');
    symlinkSync('old', join(folder, 'link'));
    const output = new OutputFile(join(folder, 'link'));
    output.write('half');
    output.discard();
    expect([readFileSync(join(folder, 'old'), 'utf8'), readdirSync(folder)]).toEqual([
      'old',
      ['link', 'old'],
    ]);
    writeFileWhole(join(folder, 'link'), 'new');
    expect([
      readFileSync(join(folder, 'old'), 'utf8'),
      lstatSync(join(folder, 'link')).isSymbolicLink(),
    ]).toEqual(['new', true]);
  });

  it('are never an input or each other, under any name', () => {
    const at = (
      (folder) => (name) =>
        `${folder}/${name}`
    )(scratchFolder());
    writeFileSync(at('in'), '');
    symlinkSync('in', at('soft'));
    linkSync(at('in'), at('hard'));
    for (const name of ['in', './in', 'soft', 'hard'])
      expect(() => refuseOverwrite([at(name)], [at('in')])).toThrow(/already an input/);
    expect(() => refuseOverwrite([at('new'), at('./new')])).toThrow(/already an output/);
    expect(() => refuseOverwrite(['/dev/null', '/dev/null', at('new')], [at('in')])).not.toThrow();
  });
});
