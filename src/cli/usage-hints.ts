// The parser suggests only flags that are spelt alike. These hints go by what was meant.
import type { Command } from 'commander';
import { quoted } from '../base/errors.js';
import { simplified } from '../base/names.js';

/** Other words for a flag, as `simplified` leaves them. */
const SYNONYMS: Record<string, string[]> = {
  '--mod': ['modulation', 'constellation'],
  '--fec': ['coding', 'coderate'],
  '--freq': ['frequency', 'centrefreq', 'centerfreq'],
  '--rate': ['samplerate', 'samprate', 'fs'],
  '--in': ['input', 'file'],
  '--out': ['output'],
  '--tx-gain': ['gain'],
  '--rx-gain': ['gain'],
  '--ebn0': ['snr', 'esn0', 'ebno'],
  '--snr': ['ebn0', 'esn0', 'ebno'],
};

/** Where the other word is another quantity, so that its value must change too. */
const MEANINGS: Record<string, string> = {
  '--ebn0': ', the energy of a data bit over the noise density',
  '--snr': ', the signal over the noise on the occupied subcarriers',
};

const hasFlag = (command: Command, flag: string): boolean =>
  command.options.some(({ long }) => long === flag);

function withHint(command: Command, message: string): string {
  const [unknown, typed] = /^error: unknown option '(--[^'=]*)[^']*'/.exec(message) ?? [];
  if (unknown) {
    const meant = Object.keys(SYNONYMS).filter((flag) => SYNONYMS[flag].includes(simplified(typed)));
    const offered = meant.filter((flag) => hasFlag(command, flag));
    if (offered.length > 0)
      return `${unknown}; use ${offered.map((flag) => flag + (MEANINGS[flag] ?? '')).join(' or ')}`;
    if (meant.length > 0 || !message.includes('Did you mean'))
      return `${unknown}; see "trislot ${command.name()} --help"`;
  }
  if (!message.startsWith('error: too many arguments')) return message;
  const stray = quoted(command.args[command.registeredArguments.length]);
  return hasFlag(command, '--in') && command.getOptionValue('in') === undefined
    ? `${message} To read a file, give --in ${stray}`
    : `${message} ${stray} follows no flag; see "trislot ${command.name()} --help"`;
}

export function hintAtUsage(command: Command, printError: (message: string) => void): void {
  command.configureOutput({ outputError: (message) => printError(withHint(command, message)) });
}
