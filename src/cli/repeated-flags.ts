import type { Command, Option } from 'commander';
import { quoted } from '../base/errors.js';
import { printNotice } from './terminal.js';

/** One stays a string. */
function collect(option: Option): void {
  option.argParser((text: string, previous?: string | string[]) =>
    previous === undefined ? text : [previous, text].flat(),
  );
}

function watch(option: Option): void {
  const addsUp = /<(list|sweep)>$/.test(option.flags);
  const parse = option.parseArg?.bind(option);
  const texts: string[] = [];
  option.argParser((text: string, previous: unknown) => {
    const last = texts.at(-1);
    if (!addsUp && last !== undefined && last !== text)
      printNotice(
        `${option.long} ${quoted(last)} has no effect, because ${option.long} ${quoted(text)} follows it`,
      );
    texts.push(text);
    const whole = addsUp ? texts.join(',') : text;
    return parse ? parse(whole, previous) : whole;
  });
}

/**
 * Repeats of a flag that takes a `<list>` or a `<sweep>` add up, and so do recordings to read, as antennas.
 * Of any other the last counts, with a notice.
 */
export function watchRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    if (/^--in <(recording|source)>$/.test(option.flags)) collect(option);
    else if (option.required && !option.variadic) watch(option);
  }
}
