import type { Connection } from '../connection.js';
import { byId, download, setText } from '../dom.js';
import { fixed, withPrefix } from '../format.js';
import type { Hello, Status } from '../protocol.js';
import { screenshotOf } from './screenshot.js';

const STALE_AFTER_MS = 1000;
const MESSAGE_MS = 5000;

let messageTimer = 0;

export function showMessage(text: string): void {
  setText(byId('message'), text);
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => setText(byId('message'), ''), MESSAGE_MS);
}

/** Shows why an action fails. What an earlier one said no longer holds. */
export function attempt(action: () => Promise<void>): void {
  showMessage('');
  action().catch((error: Error) => showMessage(error.message));
}

async function saveSamples(tokenQuery: string): Promise<void> {
  const response = await fetch(`/capture${tokenQuery}`, { method: 'POST' });
  if (!response.ok) throw new Error(await response.text());
  download(
    await response.blob(),
    /"(.*)"/.exec(response.headers.get('content-disposition') ?? '')?.[1] ?? 'trislot.sigmf',
  );
}

async function saveView(): Promise<void> {
  const parts = [document.querySelector('h1'), byId('source'), document.querySelector('main')] as Element[];
  download(await screenshotOf(parts), `trislot-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}.png`);
}

function stateOf(status: Status | undefined, connection: Connection): [state: string, text: string] {
  const silentMs = performance.now() - connection.heardMs;
  if (!status) return ['stale', 'Connecting'];
  if (!connection.isOpen) return ['stale', 'Data is stale: reconnecting'];
  if (silentMs > STALE_AFTER_MS)
    return ['stale', `Data is stale: nothing for ${Math.round(silentMs / 1000)} s`];
  if (status.settings.frozen) return ['frozen', status.failedFrame ? 'Frozen on a failed frame' : 'Frozen'];
  if (status.pace === 0 && status.seconds > 0) return ['stale', 'Data is stale: no samples'];
  if (status.clipping) return ['warning', 'Live, clipping'];
  if (status.pace < 0.8 && status.seconds > 2)
    return ['warning', `Live at ${Math.round(10 * status.pace) * 10} % speed`];
  return status.link.framesEffortCut > 0 ? ['warning', 'Live, short of time to decode'] : ['live', 'Live'];
}

/** The header: what the source is, whether the data is fresh, the transmit switch, freezing and saving. */
export class Toolbar {
  private status?: Status;

  constructor(private readonly connection: Connection) {
    const toggle = (id: string, key: 'transmit' | 'frozen' | 'freezeOnFailure'): void =>
      byId(id).addEventListener('click', () => connection.set({ [key]: !this.status?.settings[key] }));
    toggle('transmit', 'transmit');
    toggle('freeze', 'frozen');
    toggle('freeze-on-failure', 'freezeOnFailure');
    byId('save-samples').addEventListener('click', () => attempt(() => saveSamples(connection.tokenQuery)));
    byId('save-view').addEventListener('click', () => attempt(saveView));
    addEventListener('keydown', ({ key, target, ctrlKey, metaKey, altKey }) => {
      if (key.toLowerCase() === 'f' && !(ctrlKey || metaKey || altKey || target instanceof HTMLSelectElement))
        byId('freeze').click();
    });
  }

  describe({ source, canControl }: Hello): void {
    const parts = [
      source.label,
      source.frequencyHz === undefined ? '' : withPrefix(source.frequencyHz, 'Hz', 7),
      withPrefix(source.sampleRateHz, 'S/s', 5),
      source.waveform,
      `${source.txAntennas > 0 ? `${source.txAntennas} TX, ` : ''}${source.rxAntennas} RX`,
    ];
    setText(byId('source'), parts.filter(Boolean).join(' · '));
    for (const id of ['transmit', 'freeze', 'freeze-on-failure', 'save-samples'])
      byId<HTMLButtonElement>(id).disabled = !canControl;
    byId('transmit').classList.toggle('radio', source.kind === 'soapysdr');
    byId('save-samples').title = `The last ${fixed(source.captureSeconds, 1, 's')} of samples`;
  }

  show(status: Status | undefined): void {
    this.status = status;
    const [state, text] = stateOf(status, this.connection);
    document.body.dataset.state = state;
    setText(byId('state'), text);
    const { transmit, frozen, freezeOnFailure } = status?.settings ?? {};
    const isKnown = this.connection.isOpen && performance.now() - this.connection.heardMs < STALE_AFTER_MS;
    Object.assign(byId('transmit'), {
      hidden: transmit === undefined,
      ariaChecked: String(transmit ?? false),
    });
    setText(
      byId('transmit'),
      !isKnown ? 'Transmit: unknown' : transmit ? '● Transmit: ON' : '○ Transmit: off',
    );
    byId('freeze').ariaPressed = String(frozen ?? false);
    byId('freeze-on-failure').ariaPressed = String(freezeOnFailure ?? false);
  }
}
