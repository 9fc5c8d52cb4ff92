import { buffer } from 'node:stream/consumers';
import { Axes, numeral } from './axes.js';
import { fontPath } from './pdf-font.js';
import { COLOURS, drawablePoints, legendText, MARKERS, type PlotPoint, type RatePlot } from './series.js';

type Document = PDFKit.PDFDocument;

// Lengths are in points, 72 to the inch.
const PAGE_WIDTH = 3.5 * 72;
const MARGIN = 2;
const TEXT_WIDTH = PAGE_WIDTH - 2 * MARGIN;
const FONT_SIZE = 8;
const EXPONENT_SIZE = 6;
const LINE_HEIGHT = 10;
const FRAME = { left: 36, width: 206, height: 150 };
/** The room for the x axis's numbers and name. */
const BELOW_FRAME = 27;
const LEGEND = { sampleWidth: 24, textOffset: 28, gap: 8 };
const MARKER_SCALE = 0.55;

interface Pen {
  colour: string;
  width: number;
  dashes: number[];
  marker?: string;
}

/** Five, so that with seven markers 35 curves differ in grey. */
const DASHES = [[], [5, 2], [5, 1.5, 1.2, 1.5], [2.5, 1.5], [8, 2]];
const THEORY_PEN: Pen = { colour: '#000000', width: 0.6, dashes: [0.6, 1.2] };
const solid = (colour: string, width: number): Pen => ({ colour, width, dashes: [] });

function penOf(index: number, isSmooth = false): Pen {
  return {
    colour: COLOURS[index % COLOURS.length],
    width: 0.9,
    dashes: DASHES[index % DASHES.length],
    marker: isSmooth ? undefined : MARKERS[index % MARKERS.length],
  };
}

function stroke(document: Document, path: string, { colour, width, dashes }: Pen): void {
  if (path === '') return;
  document.save().lineWidth(width);
  if (dashes.length > 0) document.addContent(`[${dashes.join(' ')}] 0 d`);
  document.path(path).stroke(colour).restore();
}

function mark(document: Document, x: number, y: number, { colour, marker }: Pen): void {
  if (marker === undefined) return;
  document.save().translate(x, y).scale(MARKER_SCALE);
  document.lineWidth(0.7 / MARKER_SCALE).path(`M0 0${marker}`);
  document.fillAndStroke('#ffffff', colour).restore();
}

/** One line, whose middle is at `y`. `anchor` is the share of it that lies left of `x`. */
function write(document: Document, text: string, x: number, y: number, anchor = 0): void {
  document.text(text, x - anchor * document.widthOfString(text), y, { lineBreak: false, baseline: 'middle' });
}

/** Breaks at spaces, and inside a word that is too long for a line. */
function wrap(document: Document, text: string, width: number): string[] {
  const fits = (line: string): boolean => document.widthOfString(line) <= width;
  const lines: string[] = [];
  for (const word of text.normalize().split(' ').filter(Boolean)) {
    if (lines.length > 0 && fits(`${lines.at(-1)} ${word}`)) {
      lines[lines.length - 1] += ` ${word}`;
      continue;
    }
    lines.push('');
    for (const character of word) {
      if (fits(lines.at(-1) + character)) lines[lines.length - 1] += character;
      else lines.push(character);
    }
  }
  return lines;
}

function drawAxes(document: Document, axes: Axes, { xLabel, yLabel }: RatePlot): void {
  const { left, top, width, height } = axes.frame;
  const { minor, major } = axes.gridPaths();
  stroke(document, minor, solid('#e6e6e6', 0.25));
  stroke(document, major, solid('#c0c0c0', 0.35));
  stroke(document, `M${left} ${top}h${width}v${height}h${-width}z`, solid('#000000', 0.6));

  const ticks = axes.xTicks();
  const widest = Math.max(...ticks.map((tick) => document.widthOfString(numeral(tick))));
  const stride = Math.ceil(((widest + 3) * (ticks.length - 1)) / width);
  for (const tick of ticks.filter((_, index) => index % stride === 0)) {
    const rightmost = PAGE_WIDTH - document.widthOfString(numeral(tick)) / 2;
    write(document, numeral(tick), Math.min(axes.x(tick), rightmost), top + height + 7, 0.5);
  }
  const decades = axes.yDecades();
  document.fontSize(EXPONENT_SIZE);
  const exponentX = left - 3.5 - document.widthOfString(numeral(decades[0]));
  for (const decade of decades) {
    write(document.fontSize(FONT_SIZE), '10', exponentX, axes.y(10 ** decade), 1);
    write(document.fontSize(EXPONENT_SIZE), numeral(decade), exponentX, axes.y(10 ** decade) - 3);
  }
  write(document.fontSize(FONT_SIZE), xLabel, left + width / 2, top + height + 18, 0.5);
  document.save().translate(MARGIN + FONT_SIZE / 2, top + height / 2);
  write(document.rotate(-90), yLabel, 0, 0, 0.5);
  document.restore();
}

function drawCurves(document: Document, axes: Axes, { series }: RatePlot): void {
  for (const [index, { points: all, theory = [], isSmooth }] of series.entries()) {
    const [points, pen]: [PlotPoint[], Pen] = [drawablePoints(all), penOf(index, isSmooth)];
    stroke(document, axes.linePath(theory.filter((point) => axes.holds(point))), THEORY_PEN);
    stroke(document, axes.linePath(points), pen);
    stroke(document, axes.barsPath(points), solid(pen.colour, 0.5));
    for (const { x, y } of points) mark(document, axes.x(x), axes.y(y), pen);
  }
}

interface LegendEntry {
  pen: Pen;
  lines: string[];
  x: number;
  /** Lines above it. */
  row: number;
}

/** Under the axes, where it hides no curve; in two columns if every name fits. */
function layOutLegend(document: Document, { series }: RatePlot): LegendEntry[] {
  const entries = series.map((one, index) => ({ text: legendText(one), pen: penOf(index, one.isSmooth) }));
  if (series.some(({ theory }) => theory)) entries.push({ text: 'closed form', pen: THEORY_PEN });
  const widest = LEGEND.textOffset + Math.max(...entries.map(({ text }) => document.widthOfString(text)));
  const columns = 2 * widest + LEGEND.gap <= TEXT_WIDTH ? 2 : 1;
  const left = Math.max(MARGIN, Math.min(FRAME.left, PAGE_WIDTH - MARGIN - columns * (widest + LEGEND.gap)));
  let nextRow = 0;
  return entries.map(({ text, pen }, index) => {
    const [column, row] = [index % columns, nextRow];
    const lines = wrap(document, text, TEXT_WIDTH - LEGEND.textOffset);
    if (column === columns - 1) nextRow += lines.length;
    return { pen, lines, x: left + column * (widest + LEGEND.gap), row };
  });
}

/** A vector figure as wide as a paper's column. Its text must have passed `unprintableCharacters`. */
export async function renderRatePdf(plot: RatePlot): Promise<Uint8Array> {
  const { default: PdfDocument } = await import('pdfkit');
  const info = { Title: plot.title || plot.yLabel, Creator: 'trislot' };
  const document = new PdfDocument({ autoFirstPage: false, font: fontPath(), pdfVersion: '1.4', info });
  document.fontSize(FONT_SIZE);
  const titleLines = wrap(document, plot.title ?? '', TEXT_WIDTH);
  const legend = layOutLegend(document, plot);
  const top = MARGIN + 6 + LINE_HEIGHT * titleLines.length;
  const legendTop = top + FRAME.height + BELOW_FRAME;
  const legendRows = Math.max(0, ...legend.map(({ row, lines }) => row + lines.length));
  document.addPage({ size: [PAGE_WIDTH, legendTop + LINE_HEIGHT * legendRows + MARGIN], margin: 0 });

  for (const [row, line] of titleLines.entries()) {
    const rightmost = PAGE_WIDTH - MARGIN - document.widthOfString(line) / 2;
    const middle = Math.min(FRAME.left + FRAME.width / 2, rightmost);
    write(document, line, middle, MARGIN + LINE_HEIGHT * (row + 0.5), 0.5);
  }
  const axes = new Axes(plot.series, { ...FRAME, top }, 2);
  drawAxes(document, axes, plot);
  drawCurves(document, axes, plot);
  for (const { pen, lines, x, row } of legend) {
    const y = legendTop + LINE_HEIGHT * (row + 0.5);
    stroke(document, `M${x} ${y}h${LEGEND.sampleWidth}`, pen);
    mark(document, x + LEGEND.sampleWidth / 2, y, pen);
    for (const [below, line] of lines.entries())
      write(document, line, x + LEGEND.textOffset, y + LINE_HEIGHT * below);
  }
  document.end();
  return buffer(document);
}
