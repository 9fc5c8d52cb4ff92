import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command } from 'commander';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';

const ENTRIES = {
  trislot: 'dist/index.d.ts',
  soapysdr: 'dist/radio/soapysdr/index.d.ts',
  websocket: 'dist/dashboard/page/protocol.d.ts',
};
const MESSAGES = ['Hello', 'Status', 'Settings', 'Reply'];

/** A line for each export and for each object within it, with its public members. */
function typeLines() {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: [] };
  const program = ts.createProgram(Object.values(ENTRIES).map(packagePath), options);
  const checker = program.getTypeChecker();
  const isOwn = (declaration) =>
    resolve(declaration.getSourceFile().fileName).startsWith(packagePath('dist'));
  // The keys of a Record have no declaration.
  const isPublic = ({ declarations = [] }) =>
    declarations.every((one) => isOwn(one) && !(ts.getCombinedModifierFlags(one) & ts.ModifierFlags.Private));
  const partsOf = (type) => {
    if (checker.isTupleType(type)) return [];
    if (type.isUnion()) return type.types.flatMap(partsOf);
    return checker.isArrayType(type) ? partsOf(checker.getTypeArguments(type)[0]) : [type];
  };
  const exported = Object.entries(ENTRIES).flatMap(([entry, path]) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(packagePath(path))))
      .filter(({ name }) => entry !== 'websocket' || MESSAGES.includes(name))
      .map((symbol) => [`${entry} ${symbol.name}`, checker.getDeclaredTypeOfSymbol(symbol)]),
  );
  const listed = new Set(exported.map(([, type]) => type));
  const linesOf = (name, types) => {
    const members = types.flatMap((type) => type.getProperties()).filter(isPublic);
    const inner = members.flatMap((member) => {
      const parts = partsOf(checker.getTypeOfSymbol(member)).filter((part) => !listed.has(part));
      return linesOf(`${name}.${member.name}`, parts).filter((line) => !line.endsWith(':'));
    });
    return [[`${name}:`, ...[...new Set(members.map((member) => member.name))].sort()].join(' '), ...inner];
  };
  return exported.flatMap(([name, type]) => linesOf(name, partsOf(type)));
}

async function flagLines() {
  const program = new Command();
  for (const file of readdirSync(packagePath('src/cli/commands')))
    (await import(packagePath(`dist/cli/commands/${file.replace(/ts$/, 'js')}`))).register(program);
  return program.commands.map((command) =>
    [`command ${command.name()}:`, ...command.options.map(({ long }) => long).sort()].join(' '),
  );
}

it('makes nothing public by accident', async () => {
  const lines = new Set([...typeLines(), ...(await flagLines())].sort());
  await expect(`${[...lines].join('\n')}\n`).toMatchFileSnapshot('surface.txt');
});
