function paintBox(context: CanvasRenderingContext2D, node: Element): void {
  const { x, y, width, height } = node.getBoundingClientRect();
  const style = getComputedStyle(node);
  context.beginPath();
  context.roundRect(x, y, width, height, parseFloat(style.borderRadius) || 0);
  context.fillStyle = style.backgroundColor;
  context.fill();
  context.strokeStyle = style.borderColor;
  if (parseFloat(style.borderWidth) > 0) context.stroke();
  if ((node instanceof HTMLCanvasElement || node instanceof HTMLImageElement) && width > 0)
    context.drawImage(node, x, y, width, height);
}

/** Word by word, so that lines break where the browser broke them. */
function paintText(context: CanvasRenderingContext2D, node: Text): void {
  const parent = node.parentElement as Element;
  const style = getComputedStyle(parent);
  const range = document.createRange();
  context.font = `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
  context.fillStyle = style.color;
  for (const { 0: word, index } of node.data.matchAll(/[^\s-]+-?|-/g)) {
    range.setStart(node, index);
    range.setEnd(node, index + word.length);
    const { x, y, right, width } = range.getBoundingClientRect();
    if (width > 0 && right <= parent.getBoundingClientRect().right + 1)
      context.fillText(word, x, y + context.measureText(word).fontBoundingBoxAscent, width);
  }
}

/** The given parts of the page as a PNG. */
export async function screenshotOf(parts: Element[]): Promise<Blob> {
  const MARGIN = 10;
  const boxes = parts.map((part) => part.getBoundingClientRect());
  const [left, top] = [
    Math.min(...boxes.map((box) => box.left)) - MARGIN,
    Math.min(...boxes.map((box) => box.top)) - MARGIN,
  ];
  const canvas = document.createElement('canvas');
  canvas.width = devicePixelRatio * (Math.max(...boxes.map((box) => box.right)) + MARGIN - left);
  canvas.height = devicePixelRatio * (Math.max(...boxes.map((box) => box.bottom)) + MARGIN - top);
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  context.fillStyle = getComputedStyle(document.body).backgroundColor;
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(devicePixelRatio, devicePixelRatio);
  context.translate(-left, -top);
  const paint = (node: Node): void => {
    if (node instanceof Element) paintBox(context, node);
    if (node instanceof Text) paintText(context, node);
    node.childNodes.forEach(paint);
  };
  parts.forEach(paint);
  return new Promise((resolve, reject) =>
    canvas.toBlob((blob) => (blob ? resolve(blob) : reject(new Error('The view is too large to save')))),
  );
}
