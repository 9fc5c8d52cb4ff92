import { Chart } from './chart.js';
import { byId, element, setText } from '../dom.js';
import { errorRate, fixed, percent, withPrefix } from '../format.js';
import type { Status } from '../protocol.js';
import type { Theme } from '../theme.js';

interface TileDesign {
  id: string;
  title: string;
  value(status: Status): number | null;
  format(value: number | null): string;
  /** In place of the history's range. */
  detail?(status: Status): string;
  /** The least height of the history, so that small changes look small. */
  span: number;
  isLogarithmic?: boolean;
}

const reasonsOf = ({ link }: Status): string =>
  Object.entries(link.framesLost)
    .flatMap(([reason, count]) => (count > 0 ? [`${count} ${reason}`] : []))
    .join(', ') || 'none';

const TILES: TileDesign[] = [
  {
    id: 'snr',
    title: 'SNR',
    value: ({ link }) => link.snrDb,
    format: (value) => fixed(value, 1, 'dB'),
    span: 6,
  },
  {
    id: 'interference',
    title: 'Interference',
    value: ({ link }) => link.interferenceDb,
    format: (value) => fixed(value, 1, 'dB'),
    detail: ({ link }) => (link.interferenceDb === null ? 'none found' : 'over the signal'),
    span: 6,
  },
  {
    id: 'cfo',
    title: 'Frequency offset',
    value: ({ link }) => link.cfoHz,
    format: (value) => withPrefix(value && Math.round(value), 'Hz'),
    span: 100,
  },
  {
    id: 'raw',
    title: 'BER before FEC',
    value: ({ link }) => link.berBeforeFec,
    format: errorRate,
    detail: () => 'log scale',
    span: 3,
    isLogarithmic: true,
  },
  {
    id: 'coded',
    title: 'BER after FEC',
    value: ({ link }) => link.berAfterFec,
    format: errorRate,
    detail: () => 'log scale',
    span: 3,
    isLogarithmic: true,
  },
  {
    id: 'lost',
    title: 'Frame errors',
    value: ({ link }) => link.frameErrorRate,
    format: percent,
    detail: reasonsOf,
    span: 0.05,
  },
  {
    id: 'throughput',
    title: 'Throughput',
    value: ({ link }) => link.bitsPerSecond,
    format: (value) => withPrefix(value, 'bit/s'),
    span: 1e5,
  },
  {
    id: 'overflows',
    title: 'Overflows',
    value: ({ overflows }) => overflows,
    format: (value) => fixed(value, 0),
    detail: ({ lostSamples }) => `${withPrefix(lostSamples, '').trim()} samples lost`,
    span: 2,
  },
  {
    id: 'load',
    title: 'Processor load',
    value: ({ processorLoad }) => processorLoad,
    format: (share) => fixed(100 * (share ?? 0), 0, '%'),
    detail: ({ receiverLoad }) => `receiver ${fixed(100 * receiverLoad, 0, '%')} busy`,
    span: 0.5,
  },
];

const HISTORY_SECONDS = 30;
const STEP_SECONDS = 0.25;
const LEAST_ERROR_RATE = 1e-7;

/** The link's figures, each with a short history. Redrawn four times a second, which is as fast as numbers can be read. */
export class Tiles {
  private history: Status[] = [];
  private drawn?: { newest?: Status; theme: Theme };
  private readonly views = TILES.map((design) => {
    const [value, detail, plot] = [
      element('p', { className: 'value' }),
      element('p', { className: 'quiet' }),
      element('div', { className: 'plot' }),
    ];
    byId('tiles').append(
      element(
        'div',
        { className: 'panel tile', id: `tile-${design.id}` },
        element('h2', {}, design.title),
        value,
        detail,
        plot,
      ),
    );
    return { design, value, detail, chart: new Chart(plot) };
  });

  add(status: Status): void {
    const last = this.history.at(-1);
    if (last && status.seconds >= last.seconds && status.seconds < last.seconds + STEP_SECONDS) return;
    this.history = [
      ...this.history.filter(
        ({ seconds }) => seconds > status.seconds - HISTORY_SECONDS && seconds < status.seconds,
      ),
      status,
    ];
  }

  draw(theme: Theme): void {
    const newest = this.history.at(-1);
    if (!newest || (this.drawn?.newest === newest && this.drawn.theme === theme)) return;
    this.drawn = { newest, theme };
    const times = this.history.map(({ seconds }) => seconds - newest.seconds);
    for (const { design, value, detail, chart } of this.views) {
      const values = this.history.map((status) => design.value(status));
      const heights = values.map((one) =>
        one !== null && design.isLogarithmic ? Math.log10(Math.max(LEAST_ERROR_RATE, one)) : one,
      );
      const known = heights.filter((height) => height !== null);
      const [least, most] = known.length > 0 ? [Math.min(...known), Math.max(...known)] : [0, 0];
      const range = known.length > 0 ? `${design.format(least).split(' ')[0]} to ${design.format(most)}` : '';
      setText(value, design.format(design.value(newest)));
      setText(detail, (detail.title = design.detail?.(newest) ?? range));
      const margin = Math.max(0, design.span - (most - least)) / 2;
      chart.draw(
        theme,
        { lines: [{ colour: theme.accent, width: 1.5 }] },
        [times, heights],
        [-HISTORY_SECONDS, 0],
        [least - margin, most + margin],
      );
    }
  }
}
