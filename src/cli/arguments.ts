import { type Command, Option } from 'commander';
import { checkRange, type Range } from '../base/errors.js';
import { type Dimension, parseQuantity } from '../base/quantities.js';

/** An option that takes a quantity such as `2.4GHz`, within a range. */
export function quantityOption(
  flags: string,
  description: string,
  dimension: Dimension,
  range: Range,
): Option {
  const name = flags.split(' ')[0];
  return new Option(flags, description).argParser((text) =>
    checkRange(name, parseQuantity(name, text, dimension), range),
  );
}

export function seedOption(): Option {
  const range = { least: 0, most: Number.MAX_SAFE_INTEGER, whole: true };
  return quantityOption('--seed <number>', 'seed of everything random', 'count', range).default(1);
}

export function jsonOption(): Option {
  return new Option('--json', 'print the result as one JSON object');
}

/** The options that were typed, as opposed to left at their defaults. */
export function typedOptions(command: Command): Option[] {
  return command.options.filter((option) => command.getOptionValueSource(option.attributeName()) === 'cli');
}
