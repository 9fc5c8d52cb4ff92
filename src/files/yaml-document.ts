// The YAML library, held to time and stack that grow no faster than the text.
import { Composer, CST, Document, isScalar, Lexer, type LineCounter, Parser, visit } from 'yaml';

export const MOST_NESTING = 64;
/** The library searches all earlier anchors and aliases for each alias. */
const MOST_REFERENCES = 5000;
export const TOO_DEEP = `it is nested too deeply; the limit is ${MOST_NESTING} levels`;

type Refuse = (offset: number, cause: string) => never;

function* tokensOf(text: string, lines: LineCounter, refuse: Refuse): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  let references = 0;
  lines.addNewLine(0);
  let isScalarText = false;
  for (const lexeme of new Lexer().lex(text)) {
    if (!isScalarText && /^[&*]/.test(lexeme) && ++references > MOST_REFERENCES)
      refuse(parser.offset, `it has more than the limit of ${MOST_REFERENCES} anchors and aliases`);
    isScalarText = lexeme === CST.SCALAR;
    for (const token of parser.next(lexeme)) {
      if (token.type === 'error') refuse(token.offset, token.message);
      yield token;
    }
    // The document and a scalar are on the stack too.
    if (parser.stack.length > MOST_NESTING + 2) refuse(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

/** The library's own check compares every key with every other. */
function checkKeys(document: Document, refuse: Refuse): void {
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        if (seen.has(key.value))
          refuse(key.range?.[0] ?? 0, `${String(key.value).slice(0, 200)} is given twice`);
        seen.add(key.value);
      }
    },
  });
}

export function parseYaml(text: string, lines: LineCounter, refuse: Refuse): Document {
  const composer = new Composer({ merge: true, logLevel: 'silent', uniqueKeys: false });
  // Garbled text makes an error of nearly every character, and their stack traces would take most of the time.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  let document: Document | undefined;
  try {
    for (const next of composer.compose(tokensOf(text, lines, refuse), true, text.length)) {
      if (document) refuse(next.range[0], 'it holds more than one YAML document');
      document = next;
      const [fault] = next.errors;
      if (fault) refuse(fault.pos[0], fault.message.split('\n')[0]);
    }
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
  document ??= new Document();
  checkKeys(document, refuse);
  return document;
}
