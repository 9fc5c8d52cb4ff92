import { join } from 'node:path';
import ts from 'typescript';

export default {
  'a released program type-checks'({ root, manifest }) {
    const declarations = (entry) => [join(root, manifest.exports[entry].types)];
    const program = ts.createProgram([join(import.meta.dirname, '../program.ts')], {
      strict: true,
      skipLibCheck: true,
      target: ts.ScriptTarget.ES2023,
      module: ts.ModuleKind.NodeNext,
      lib: ['lib.es2023.d.ts'],
      types: [],
      paths: { trislot: declarations('.'), 'trislot/soapysdr': declarations('./soapysdr') },
    });
    const lines = ts.getPreEmitDiagnostics(program).map(({ file, start, messageText }) => {
      const line = file?.getLineAndCharacterOfPosition(start).line + 1;
      return `line ${line}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
    return { errors: lines.join('\n') };
  },
};
