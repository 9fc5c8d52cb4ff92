import { element } from '../dom.js';
import { type Hello, PICTURE_HEIGHT, PICTURE_WIDTH } from '../protocol.js';
import { attempt } from './toolbar.js';

const MOST_FILE_MB = 20;

/** By way of an element, which also reads SVG and turns a photograph upright. */
async function decode(file: File): Promise<HTMLImageElement> {
  if (file.size > MOST_FILE_MB * 1e6) throw new Error(`${file.name} is over ${MOST_FILE_MB} MB`);
  const image = element('img', { src: URL.createObjectURL(file) });
  try {
    await image.decode();
    return image;
  } catch {
    throw new Error(`${file.name} is no picture that this browser can read`);
  } finally {
    URL.revokeObjectURL(image.src);
  }
}

/** The whole image on white, as RGB rows. */
function fitted(image: HTMLImageElement): Uint8ClampedArray<ArrayBuffer> {
  const canvas = element('canvas', { width: PICTURE_WIDTH, height: PICTURE_HEIGHT });
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  const scale = Math.min(PICTURE_WIDTH / image.width, PICTURE_HEIGHT / image.height);
  const [width, height] = [scale * image.width, scale * image.height];
  context.fillStyle = '#fff';
  context.fillRect(0, 0, PICTURE_WIDTH, PICTURE_HEIGHT);
  context.imageSmoothingQuality = 'high';
  context.drawImage(image, (PICTURE_WIDTH - width) / 2, (PICTURE_HEIGHT - height) / 2, width, height);
  return context.getImageData(0, 0, PICTURE_WIDTH, PICTURE_HEIGHT).data.filter((_, at) => at % 4 < 3);
}

/** Takes a picture that is picked, or dropped on the page, to the transmitter. */
export class PictureChooser {
  private hello?: Hello;

  constructor(private readonly tokenQuery: string) {
    // Also where it is refused: the browser would otherwise leave the page to show the file.
    addEventListener('dragover', (event) => event.preventDefault());
    addEventListener('drop', (event) => {
      event.preventDefault();
      const file = event.dataTransfer?.files.item(0);
      if (file) this.choose(file);
    });
  }

  /** For the side panel; none if this source sends no picture. */
  controlsFor(hello: Hello): HTMLElement[] {
    this.hello = hello;
    if (!hello.picture) return [];
    const input = element('input', { type: 'file', accept: 'image/*', hidden: true });
    input.addEventListener('change', () => {
      const file = input.files?.item(0);
      if (file) this.choose(file);
      input.value = '';
    });
    const button = (text: string, onclick: () => void): HTMLElement =>
      element('button', { type: 'button', onclick }, text);
    const note = `Or drop one on the page, up to ${MOST_FILE_MB} MB. It is scaled to ${PICTURE_WIDTH} × ${PICTURE_HEIGHT}, and every viewer sees it.`;
    return [
      element(
        'div',
        { className: 'buttons' },
        button('Choose a file', () => input.click()),
        button('Reset', () => this.choose()),
        input,
      ),
      element('p', { className: 'quiet note' }, note),
    ];
  }

  /** Without a file, the demo's own picture. */
  private choose(file?: File): void {
    attempt(() => this.send(file));
  }

  private async send(file?: File): Promise<void> {
    if (!this.hello?.picture) throw new Error('This demo sends no picture');
    if (!this.hello.canControl) throw new Error('Changing the picture needs the address with the token');
    const request = file ? { method: 'PUT', body: fitted(await decode(file)) } : { method: 'DELETE' };
    const response = await fetch(`/picture${this.tokenQuery}`, request);
    if (!response.ok) throw new Error(await response.text());
  }
}
