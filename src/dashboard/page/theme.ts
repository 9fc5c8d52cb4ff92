/** The style sheet's colours and sizes, for what is drawn on canvases. */
export interface Theme {
  text: string;
  quiet: string;
  grid: string;
  accent: string;
  alarm: string;
  lines: string[];
  remPx: number;
  fontOf(scale: number): string;
  /** 256 steps of red, green, blue and alpha. */
  densityColours: Uint8ClampedArray;
  waterfallColours: Uint8ClampedArray;
}

// Each ramp changes steadily in lightness, so it reads without colour vision too.
const DENSITY_ON_DARK = ['#2a4f9b00', '#2f6fc0c0', '#35b0d0', '#b5ecc0', '#fffbd0'];
const DENSITY_ON_LIGHT = ['#9cc8ea00', '#74b2e0c0', '#2a7fc4', '#15488f', '#0a1645'];
const WATERFALL = ['#14083a', '#3b528b', '#21918c', '#5ec962', '#fde725'];

function ramp(stops: string[]): Uint8ClampedArray {
  const context = new OffscreenCanvas(256, 1).getContext('2d') as OffscreenCanvasRenderingContext2D;
  const gradient = context.createLinearGradient(0.5, 0, 256, 0);
  stops.forEach((colour, index) => gradient.addColorStop(index / (stops.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return context.getImageData(0, 0, 256, 1).data;
}

export function readTheme(): Theme {
  const style = getComputedStyle(document.documentElement);
  const [text, quiet, grid, accent, alarm, lines] = ['text', 'quiet', 'grid', 'accent', 'alarm', 'lines'].map(
    (name) => style.getPropertyValue(`--${name}`).trim(),
  );
  const remPx = parseFloat(style.fontSize);
  return {
    text,
    quiet,
    grid,
    accent,
    alarm,
    lines: lines.split(/\s+/),
    remPx,
    fontOf: (scale) => `${Math.round(scale * remPx)}px ${style.fontFamily}`,
    densityColours: ramp(
      document.documentElement.dataset.theme === 'dark' ? DENSITY_ON_DARK : DENSITY_ON_LIGHT,
    ),
    waterfallColours: ramp(WATERFALL),
  };
}

/** Follows the system until the button is used. */
export function startTheme(button: HTMLElement, onChange: () => void): void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const { dataset } = document.documentElement;
  const apply = (): void =>
    void (dataset.theme = localStorage.getItem('theme') ?? (system.matches ? 'dark' : 'light'));
  const changed = (): void => {
    apply();
    onChange();
  };
  system.addEventListener('change', changed);
  button.addEventListener('click', () => {
    localStorage.setItem('theme', dataset.theme === 'dark' ? 'light' : 'dark');
    changed();
  });
  apply();
}
