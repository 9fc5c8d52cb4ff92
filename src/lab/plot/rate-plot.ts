import { Axes, numeral } from './axes.js';
import { escapeMarkup } from './markup.js';
import { COLOURS, drawablePoints, legendText, MARKERS, type RatePlot } from './series.js';

const [LEFT, TOP, WIDTH, HEIGHT] = [72, 34, 520, 380];
export const MOST_LABEL_CHARACTERS = 80;
const CHARACTER_WIDTH = 7.8;

const fixed = (value: number): string => value.toFixed(1);

function label(x: number, y: number, anchor: string, markup: string, extra = ''): string {
  return `<text x="${fixed(x)}" y="${fixed(y)}" text-anchor="${anchor}"${extra}>${markup}</text>`;
}

function grid(axes: Axes): string[] {
  const { minor, major } = axes.gridPaths();
  const power = (decade: number): string => `10<tspan dy="-6" font-size="10">${numeral(decade)}</tspan>`;
  return [
    `<path d="${minor}" stroke="#f0f0f0"/>`,
    `<path d="${major}" stroke="#d4d4d4"/>`,
    `<rect x="${LEFT}" y="${TOP}" width="${WIDTH}" height="${HEIGHT}" fill="none" stroke="#000"/>`,
    ...axes.xTicks().map((x) => label(axes.x(x), TOP + HEIGHT + 19, 'middle', numeral(x))),
    ...axes.yDecades().map((decade) => label(LEFT - 8, axes.y(10 ** decade) + 5, 'end', power(decade))),
  ];
}

const shortened = (text: string): string =>
  text.length > MOST_LABEL_CHARACTERS ? `${text.slice(0, MOST_LABEL_CHARACTERS)}…` : text;

/** Rates on a logarithmic axis, as a self-contained SVG. */
export function renderRatePlot({ title, xLabel, yLabel, series }: RatePlot): string {
  const axes = new Axes(series, { left: LEFT, top: TOP, width: WIDTH, height: HEIGHT });
  const names = series.map((one) => legendText({ ...one, label: shortened(one.label) }));
  const legendX = LEFT + WIDTH + 16;
  const legendY = (index: number): number => TOP + 10 + 21 * index;

  const curves = series.flatMap(({ points: all, theory, isSmooth }, index) => {
    const [points, marker] = [drawablePoints(all), MARKERS[index % MARKERS.length]];
    const places = isSmooth
      ? []
      : [...points.map(({ x, y }) => [axes.x(x), axes.y(y)]), [legendX + 14, legendY(index)]];
    return [
      `<g stroke="${COLOURS[index % COLOURS.length]}" fill="none" stroke-width="1.4">`,
      `<path d="${axes.linePath(points)}${axes.barsPath(points)}M${legendX} ${legendY(index)}h28"/>`,
      theory
        ? `<path d="${axes.linePath(theory.filter((point) => axes.holds(point)))}" stroke="#000" stroke-width="0.9" stroke-dasharray="4 3"/>`
        : '',
      `<path d="${places.map(([x, y]) => `M${fixed(x)} ${fixed(y)}${marker}`).join('')}" fill="#fff"/></g>`,
      label(legendX + 36, legendY(index) + 4.5, 'start', escapeMarkup(names[index])),
    ];
  });
  if (series.some(({ theory }) => theory)) {
    curves.push(
      `<path d="M${legendX} ${legendY(series.length)}h28" stroke="#000" stroke-dasharray="4 3"/>`,
      label(legendX + 36, legendY(series.length) + 4.5, 'start', 'closed form'),
    );
  }
  const legendEnd = legendX + 48 + CHARACTER_WIDTH * Math.max(11, ...names.map((name) => name.length));
  const width = Math.ceil(Math.max(legendEnd, LEFT + CHARACTER_WIDTH * (title?.length ?? 0)));
  const height = Math.max(TOP + HEIGHT + 52, legendY(series.length + 1));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="14">`,
    `<title>${escapeMarkup(title || yLabel)}</title><rect width="${width}" height="${height}" fill="#fff"/>`,
    ...grid(axes),
    ...curves,
    label(LEFT, TOP - 12, 'start', escapeMarkup(title ?? '')),
    label(LEFT + WIDTH / 2, TOP + HEIGHT + 42, 'middle', escapeMarkup(xLabel)),
    label(-(TOP + HEIGHT / 2), 20, 'middle', escapeMarkup(yLabel), ' transform="rotate(-90)"'),
    '</svg>\n',
  ]
    .filter(Boolean)
    .join('\n');
}
