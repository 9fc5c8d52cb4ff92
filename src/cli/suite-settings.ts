import { dirname, resolve } from 'node:path';
import { Command, type Option } from 'commander';
import { TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import { isCodeFile } from '../files/code-file.js';
import { sweepOf } from '../lab/compare/plan.js';
import type { SettingChecks, Settings } from '../lab/regress/suite.js';
import { formatsOf } from '../link/options/formats.js';
import { typedOptions } from './arguments.js';
import { addExperimentOptions, type ExperimentFlags, readExperimentFlags } from './experiment-options.js';

export const CASE_DEFAULTS = { frames: 200 };

/** Settings that only make sense together, and so cannot be tried alone. */
const NEEDS_COMPANY = ['rx-profile', 'rx-ppm'];

/** A suite's settings are the command's own flags, read by the same code. Files are found beside the suite. */
export class SuiteSettings {
  private readonly options: readonly Option[];

  constructor(private readonly suitePath: string) {
    const command = new Command();
    addExperimentOptions(command, CASE_DEFAULTS, 'awgn');
    this.options = command.options;
  }

  checks(): SettingChecks {
    const check =
      (name: string) =>
      (text: string): void => {
        const flags = this.flagsOf({ [name]: text });
        if (NEEDS_COMPANY.includes(name)) return;
        const { request, sweep } = readExperimentFlags(flags);
        formatsOf(request);
        sweepOf(sweep);
      };
    return Object.fromEntries(this.options.map((option) => [option.name(), check(option.name())]));
  }

  flagsOf(settings: Settings): ExperimentFlags {
    const entries = Object.entries(settings).map(([name, text]) => {
      const option = this.options.find((candidate) => candidate.name() === name);
      if (!option) throw new TrislotError(`there is no setting ${name}`);
      if (option.isBoolean())
        return [option.attributeName(), chooseName(name, text, ['true', 'false']) === 'true' || undefined];
      const located = this.locate(name, text);
      return [
        option.attributeName(),
        option.parseArg ? option.parseArg<unknown>(located, undefined) : located,
      ];
    });
    return Object.fromEntries(entries) as ExperimentFlags;
  }

  /** The flags that were typed, which override the suite. */
  overridesOf(command: Command): ExperimentFlags {
    const typed = typedOptions(command)
      .filter(({ long }) => this.options.some((option) => option.long === long))
      .map((option) => option.attributeName());
    return Object.fromEntries(typed.map((name) => [name, command.getOptionValue(name) as unknown]));
  }

  private locate(name: string, text: string): string {
    const beside = (path: string): string => resolve(dirname(this.suitePath), path.trim());
    if (name === 'code')
      return text
        .split(',')
        .map((code) => (isCodeFile(code.trim()) ? beside(code) : code))
        .join();
    return name === 'trace' || (name.endsWith('profile') && /[./]/.test(text)) ? beside(text) : text;
  }
}
