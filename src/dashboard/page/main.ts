import { Connection } from './connection.js';
import { Controls } from './inputs/controls.js';
import { byId, setText } from './dom.js';
import { describePackets, introduction } from './views/introduction.js';
import { Lanes } from './views/lanes.js';
import { PathPlots } from './views/paths.js';
import { PictureChooser } from './inputs/picture-chooser.js';
import { BLOCK_KINDS, type Hello, PROTOCOL_VERSION, type Status } from './protocol.js';
import { SpectrumPlot } from './views/spectrum.js';
import { readTheme, startTheme } from './theme.js';
import { Tiles } from './views/tiles.js';
import { showMessage, Toolbar } from './inputs/toolbar.js';

startTheme(byId('theme'), restyle);

const [lanes, paths, spectrum, tiles] = [new Lanes(), new PathPlots(), new SpectrumPlot(), new Tiles()];
let theme = readTheme();
let hello: Hello | undefined;
let status: Status | undefined;
let controls: Controls | undefined;
let isDrawPending = false;

/** At most once a screen refresh, and never in a hidden tab. */
function requestDraw(): void {
  if (isDrawPending) return;
  isDrawPending = true;
  requestAnimationFrame(() => {
    isDrawPending = false;
    if (!hello || !status) return;
    setText(byId('introduction'), introduction(hello, status));
    setText(byId('packets'), describePackets(status));
    lanes.draw(theme, hello, status);
    paths.draw(theme, hello, status);
    spectrum.draw(theme, hello);
    tiles.draw(theme);
  });
}

function restyle(): void {
  theme = readTheme();
  requestDraw();
}

const connection: Connection = new Connection({
  onHello(message) {
    if (message.protocol !== PROTOCOL_VERSION) location.reload();
    [hello, controls] = [message, undefined];
    paths.clear();
    lanes.pictures.follow(undefined);
    toolbar.describe(message);
  },
  onStatus(message) {
    status = message;
    if (hello)
      controls ??= new Controls(
        hello,
        message.settings,
        (change) => connection.set(change),
        chooser.controlsFor(hello),
      );
    controls?.follow(message.settings);
    toolbar.show(message);
    lanes.arrange(message);
    tiles.add(message);
  },
  onBlock(block) {
    if (block.kind === BLOCK_KINDS.symbols) lanes.addSymbols(block.lane, block.values);
    if (block.kind === BLOCK_KINDS.picture) lanes.pictures.addTiles(block);
    if (block.kind === BLOCK_KINDS.paths) paths.setResponses(block);
    if (block.kind === BLOCK_KINDS.trace) paths.addTrace(block, status?.seconds ?? 0);
    // Tiles also come while the view is frozen, to a viewer who joins then.
    if (block.kind === BLOCK_KINDS.picture) requestDraw();
    // The spectrum ends an update.
    if (block.kind !== BLOCK_KINDS.spectrum) return;
    spectrum.add(block.values);
    requestDraw();
  },
  onRefusal: showMessage,
});
const toolbar = new Toolbar(connection);
const chooser = new PictureChooser(connection.tokenQuery);

addEventListener('resize', restyle);
addEventListener('hashchange', () => location.reload());
setInterval(() => toolbar.show(status), 250);
