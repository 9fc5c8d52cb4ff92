import type { Command } from 'commander';
import { quoted, TrislotError } from '../base/errors.js';
import { type OutputFlag, type ResultOutput, writeOutputs } from '../files/result-outputs.js';
import { unprintableCharacters } from '../lab/plot/pdf-font.js';
import { renderRatePdf } from '../lab/plot/pdf-plot.js';
import { MOST_LABEL_CHARACTERS, renderRatePlot } from '../lab/plot/rate-plot.js';
import { drawablePoints, type RatePlot } from '../lab/plot/series.js';
import { printNotice } from './terminal.js';

export interface FigureFlags {
  svg?: string;
  pdf?: string;
  title?: string;
  legend?: string[];
}

const MOST_TITLE_CHARACTERS = 200;

export function addFigureOptions(command: Command, subject: string): void {
  command
    .option('--svg <file>', `a plot of ${subject}`)
    .option('--pdf <file>', 'that plot for a paper: 3.5 in wide, with its font embedded')
    .option('--title <text>', 'the plot’s title; "" for none (default: the settings)')
    .option('--legend <names...>', 'a name for each curve, in order: as separate words, or between commas');
}

export function figureOutputFlags({ svg, pdf }: FigureFlags): OutputFlag<'svg' | 'pdf'>[] {
  return [
    { flag: '--svg', path: svg, formats: ['svg'] },
    { flag: '--pdf', path: pdf, formats: ['pdf'] },
  ];
}

function checkText(what: string, text: string, mostCharacters: number): void {
  if (text.length > mostCharacters)
    throw new TrislotError(`${what} may have ${mostCharacters} characters, not ${text.length}`);
  if (/\p{Cc}/u.test(text))
    throw new TrislotError(`${what} must be one line without control characters, not ${quoted(text)}`);
}

function readLegend(words: string[], curveNames: string[]): string[] {
  const parts = words.length === curveNames.length ? words : words.flatMap((word) => word.split(','));
  const names = parts.map((name) => name.trim());
  if (names.length !== curveNames.length || names.includes('')) {
    const curves = curveNames.map(quoted).join(', ');
    throw new TrislotError(`--legend needs one name for each of the ${curveNames.length} curves: ${curves}`);
  }
  for (const name of names) checkText('a name in --legend', name, MOST_LABEL_CHARACTERS);
  return names;
}

async function checkPrintable(texts: string[]): Promise<void> {
  const [character] = await unprintableCharacters(texts.join(' '));
  if (character === undefined) return;
  const number = (character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, '0');
  const text = texts.find((one) => one.normalize().includes(character)) ?? '';
  throw new TrislotError(
    `a PDF figure cannot print ${quoted(character)} (U+${number}) in ${quoted(text)}; change it with --title or --legend, or write SVG`,
  );
}

/** The SVG and PDF among a command's outputs, with the user's title and names. */
export class Figures {
  /** Refuses now what could not be drawn after a long run. */
  static async plan(flags: FigureFlags, all: ResultOutput<string>[], curveNames: string[]): Promise<Figures> {
    const outputs = all.filter(({ format }) => format === 'svg' || format === 'pdf');
    const { title, legend } = flags;
    if (outputs.length === 0) {
      for (const name of ['title', 'legend'] as const)
        if (flags[name] !== undefined) printNotice(`--${name} has no effect without an SVG or PDF figure`);
      return new Figures(outputs);
    }
    checkText('--title', title ?? '', MOST_TITLE_CHARACTERS);
    const names = legend && readLegend(legend, curveNames);
    if (outputs.some(({ format }) => format === 'pdf'))
      await checkPrintable([title ?? '', ...(names ?? curveNames)]);
    return new Figures(outputs, title, names);
  }

  private constructor(
    private readonly outputs: ResultOutput<string>[],
    private readonly title?: string,
    private readonly names?: string[],
  ) {}

  get isWanted(): boolean {
    return this.outputs.length > 0;
  }

  /** Leaves out the PDF, which takes too long to make beside a running link. */
  checkpoint(plotOf: () => RatePlot): void {
    writeOutputs(this.outputs, { svg: () => renderRatePlot(this.named(plotOf())) }, false);
  }

  async write(plotOf: () => RatePlot): Promise<void> {
    if (!this.isWanted) return;
    const plot = this.named(plotOf());
    for (const { label, points } of plot.series)
      if (drawablePoints(points).length === 0)
        printNotice(`the figure has no curve for ${quoted(label)}, which has no point with errors to draw`);
    const pdf = this.outputs.some(({ format }) => format === 'pdf') ? await renderRatePdf(plot) : '';
    writeOutputs(this.outputs, { svg: () => renderRatePlot(plot), pdf: () => pdf });
  }

  private named(plot: RatePlot): RatePlot {
    return {
      ...plot,
      title: this.title ?? plot.title,
      series: plot.series.map((one, index) => ({ ...one, label: this.names?.[index] ?? one.label })),
    };
  }
}
