import { ConstellationPlot } from './constellation.js';
import { byId, setText } from '../dom.js';
import { constellationName, errorRate, fecName, fixed, percent } from '../format.js';
import { Pictures } from './pictures.js';
import type { Hello, Lane, Status } from '../protocol.js';
import type { Theme } from '../theme.js';

interface LaneView {
  key: string;
  root: HTMLElement;
  plot: ConstellationPlot;
  picture: HTMLCanvasElement;
}

const keyOf = ({ code, mod, fec, precoder }: Lane): string => `${code} ${mod} ${fec} ${precoder}`;

function describeFormat({ txAntennas, mod, fec, precoder }: Lane): string {
  const isPlainRate = /^\d/.test(fec);
  return [
    `${txAntennas} antenna${txAntennas > 1 ? 's' : ''}`,
    constellationName(mod),
    fec === 'none' ? 'no FEC' : isPlainRate ? `FEC ${fec}` : fecName(fec),
    ...(precoder ? ['precoded'] : []),
  ].join(', ');
}

function createView(lane: Lane): LaneView {
  const root = byId<HTMLTemplateElement>('lane').content.children[0].cloneNode(true) as HTMLElement;
  root.dataset.code = lane.code;
  const [canvas, picture] = root.querySelectorAll('canvas');
  picture.ariaLabel = `The picture as ${lane.code} delivers it`;
  canvas.ariaLabel = `Constellation of ${lane.code}`;
  return { key: keyOf(lane), root, plot: new ConstellationPlot(canvas), picture };
}

/** The codes side by side. */
export class Lanes {
  readonly pictures = new Pictures();
  private views: LaneView[] = [];
  private wasSingledOut = false;

  /** Comes before the update's symbols. */
  arrange({ lanes, failedFrame, picture }: Status): void {
    this.pictures.follow(picture);
    document.body.classList.toggle('with-picture', picture !== undefined);
    if (lanes.map(keyOf).join() !== this.views.map(({ key }) => key).join()) {
      this.views = lanes.map((lane) => this.views.find(({ key }) => key === keyOf(lane)) ?? createView(lane));
      byId('lanes').replaceChildren(...this.views.map(({ root }) => root));
      byId('lanes').classList.toggle('many', lanes.length > 2);
    }
    if (failedFrame?.lane !== undefined && !this.wasSingledOut) this.views.at(failedFrame.lane)?.plot.clear();
    this.wasSingledOut = failedFrame !== undefined;
  }

  addSymbols(lane: number, symbols: Float32Array): void {
    this.views.at(lane)?.plot.add(symbols);
  }

  draw(theme: Theme, hello: Hello, { lanes, failedFrame }: Status): void {
    const rates = lanes.map((lane) => lane.frameErrorRate ?? 0);
    lanes.forEach((lane, index) => {
      const { root, plot, picture } = this.views[index];
      this.pictures.draw(index, picture);
      const cut = lane.framesEffortCut > 0 ? `, ${lane.framesEffortCut} for lack of time` : '';
      const texts = {
        code: lane.code,
        format: describeFormat(lane),
        lost: percent(lane.frameErrorRate),
        count: `of the last ${lane.frames} frames lost${cut}`,
        evm: fixed(lane.evmPercent, 1, '%'),
        mer: fixed(lane.merDb, 1, 'dB'),
        raw: errorRate(lane.berBeforeFec),
        coded: errorRate(lane.berAfterFec),
      };
      for (const [field, text] of Object.entries(texts))
        setText(root.querySelector(`[data-field=${field}]`) as Element, text);
      root.querySelector('.big')?.classList.toggle('worst', rates[index] > 2 * Math.min(...rates));
      const isFailed = failedFrame?.lane === index;
      const notice = isFailed
        ? `Frame ${failedFrame.index ?? ''} failed: ${failedFrame.failure}`
        : lane.evmPercent === null
          ? 'No frames'
          : '';
      plot.draw(theme, hello.points[lane.mod] ?? [], notice);
    });
  }
}
