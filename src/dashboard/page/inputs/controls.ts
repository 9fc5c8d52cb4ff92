import { byId, element, setText } from '../dom.js';
import { constellationName, fecName, fixed, withPrefix } from '../format.js';
import type { Hello, InterfererSetting, Settings } from '../protocol.js';

const LANE_NAMES = ['A', 'B', 'C', 'D'];
/** After the user moves a control, the server's older value must not pull it back. */
const HOLD_MS = 600;
const PAYLOAD_CHOICES_BYTES = [100, 250, 500, 1000, 2000, 4000];
const SLIDER_STEPS = 100;
const INTERFERER_NAMES: Partial<Record<string, string>> = {
  '': 'none',
  noise: 'noise band',
  hopping: 'hopping band',
};
const PRECODER_CHOICES: Record<string, boolean | null> = { auto: null, on: true, off: false };

interface Scale {
  step: number;
  range: [number, number];
  toValue(position: number): number;
  toPosition(value: number): number;
}

const linear = (range: [number, number], step: number): Scale => ({
  range,
  step,
  toValue: (position) => position,
  toPosition: (value) => value,
});

/** Zero, and then from a tenth up to `most` in equal ratios. */
function logarithmic(most: number): Scale {
  const ratio = Math.log(most / 0.1) / (SLIDER_STEPS - 1);
  return {
    range: [0, SLIDER_STEPS],
    step: 1,
    toValue: (position) =>
      position === 0 ? 0 : Math.min(most, Number((0.1 * Math.exp(ratio * (position - 1))).toPrecision(3))),
    toPosition: (value) => (value === 0 ? 0 : 1 + Math.log(value / 0.1) / ratio),
  };
}

/** The side panel. It has a control for each setting that the source has. */
export class Controls {
  private readonly followers: (() => void)[] = [];
  private readonly changedMs = new WeakMap<Element, number>();

  constructor(
    hello: Hello,
    private settings: Settings,
    private readonly send: (change: Partial<Settings>) => void,
    pictureControls: HTMLElement[],
  ) {
    const groups = {
      Transmitter: this.transmitter(hello),
      'Emulated channel': [...this.channel(hello), ...this.interferer(hello)],
      Radio: this.gains(hello),
      Picture: pictureControls,
    };
    const fieldsets = Object.entries(groups)
      .filter(([, controls]) => controls.length > 0)
      .map(([name, controls]) =>
        element('fieldset', { disabled: !hello.canControl }, element('legend', {}, name), ...controls),
      );
    const notes = [
      hello.canControl ? '' : 'You are watching. Control needs the address with the token.',
      hello.source.kind === 'recording' ? 'A recording, repeated. It has nothing to set.' : '',
    ];
    byId('controls').replaceChildren(
      ...notes.filter(Boolean).map((note) => element('p', { className: 'quiet' }, note)),
      ...fieldsets,
    );
    this.follow(settings);
  }

  follow(settings: Settings): void {
    this.settings = settings;
    for (const follower of this.followers) follower();
  }

  private transmitter({ choices, source }: Hello): HTMLElement[] {
    if (!this.settings.codes) return [];
    const codes = LANE_NAMES.map((name, lane) =>
      this.select(
        `Code ${name}`,
        lane === 0 ? choices.codes : ['', ...choices.codes],
        (code) => code || 'none',
        () => this.settings.codes?.[lane] ?? '',
        (code) => {
          const chosen = [...(this.settings.codes ?? [])];
          chosen[lane] = code;
          return { codes: chosen.filter(Boolean) };
        },
      ),
    );
    const mutes = Array.from({ length: source.txAntennas }, (_, index) => {
      const box = element('input', { type: 'checkbox', value: String(index + 1) });
      const checked = (): number[] =>
        [...document.querySelectorAll<HTMLInputElement>('#controls input:checked')].map(({ value }) =>
          Number(value),
        );
      this.bind(
        box,
        () => (box.checked = this.settings.mutedAntennas?.includes(index + 1) ?? false),
        () => ({ mutedAntennas: checked() }),
      );
      return element('label', {}, `Mute antenna ${index + 1}`, box);
    });
    return [
      ...codes,
      this.select(
        'Constellation',
        choices.mods,
        constellationName,
        () => this.settings.mod,
        (mod) => ({ mod }),
      ),
      this.select(
        'FEC rate',
        choices.fecs,
        fecName,
        () => this.settings.fec,
        (fec) => ({ fec }),
      ),
      ...this.payload(),
      ...this.precoder(),
      ...mutes,
    ];
  }

  private payload(): HTMLElement[] {
    const { payloadBytes } = this.settings;
    if (payloadBytes === undefined) return [];
    const sizes = [...new Set([...PAYLOAD_CHOICES_BYTES, payloadBytes])].sort((a, b) => a - b);
    return [
      this.select(
        'Payload',
        sizes.map(String),
        (bytes) => `${bytes} B`,
        () => String(this.settings.payloadBytes),
        (bytes) => ({ payloadBytes: Number(bytes) }),
      ),
    ];
  }

  private precoder(): HTMLElement[] {
    if (this.settings.precoder === undefined) return [];
    const names = Object.keys(PRECODER_CHOICES);
    return [
      this.select(
        'Precoder',
        names,
        String,
        () => names.find((name) => PRECODER_CHOICES[name] === this.settings.precoder),
        (name) => ({ precoder: PRECODER_CHOICES[name] }),
      ),
    ];
  }

  private channel({ choices, ranges: { snrDb, dopplerHz, correlation, cfoHz } }: Hello): HTMLElement[] {
    if (!snrDb || !dopplerHz || !correlation || !cfoHz) return [];
    const slider = (
      label: string,
      key: 'snrDb' | 'dopplerHz' | 'correlation' | 'cfoHz',
      scale: Scale,
      format: (value: number) => string,
    ): HTMLElement =>
      this.slider(
        label,
        scale,
        format,
        () => this.settings[key],
        (value) => ({ [key]: value }),
      );
    const profileName = (profile: string): string =>
      profile === 'flat' ? 'flat Rayleigh' : profile.toUpperCase();
    return [
      this.select(
        'Profile',
        choices.profiles,
        profileName,
        () => this.settings.profile,
        (profile) => ({ profile }),
      ),
      slider('SNR', 'snrDb', linear(snrDb, 0.5), (value) => fixed(value, 1, 'dB')),
      slider('Doppler', 'dopplerHz', logarithmic(dopplerHz[1]), (value) => withPrefix(value, 'Hz')),
      slider('Antenna correlation', 'correlation', linear(correlation, 0.01), (value) => fixed(value, 2)),
      slider('Frequency offset', 'cfoHz', linear(cfoHz, cfoHz[1] / SLIDER_STEPS), (value) =>
        withPrefix(value, 'Hz'),
      ),
    ];
  }

  /** The first interferer; any others stay as they are. */
  private interferer({ choices, ranges: { interfererDb } }: Hello): HTMLElement[] {
    if (!interfererDb) return [];
    const all = (): InterfererSetting[] => this.settings.interferers ?? [];
    // Kept while there is no interferer, for the next one.
    let levelDb = 0;
    const readLevel = (): number => (levelDb = all().length > 0 ? (all()[0].levelDb ?? 0) : levelDb);
    const kind = this.select(
      'Interferer',
      ['', ...choices.interferers],
      (name) => INTERFERER_NAMES[name] ?? name,
      () => all().at(0)?.kind ?? '',
      (name) => ({ interferers: name ? [{ kind: name, levelDb }, ...all().slice(1)] : [] }),
    );
    const level = this.slider(
      'Interferer level',
      linear(interfererDb, 1),
      (value) => fixed(value, 0, 'dB'),
      readLevel,
      (value) => {
        levelDb = value;
        return { interferers: all().map((one, index) => (index === 0 ? { ...one, levelDb } : one)) };
      },
    );
    const input = level.querySelector('input') as HTMLInputElement;
    this.followers.push(() => (input.disabled = all().length === 0));
    return [kind, level];
  }

  private gains({ ranges }: Hello): HTMLElement[] {
    return (['txGainsDb', 'rxGainsDb'] as const).flatMap((key) => {
      const range = ranges[key];
      if (!range) return [];
      return (this.settings[key] ?? []).map((_, antenna) =>
        this.slider(
          `${key === 'txGainsDb' ? 'Transmit' : 'Receive'} gain ${antenna + 1}`,
          linear(range, 1),
          (value) => fixed(value, 1, 'dB'),
          () => this.settings[key]?.[antenna],
          (gainDb) => ({ [key]: this.settings[key]?.with(antenna, gainDb) }),
        ),
      );
    });
  }

  private select(
    label: string,
    values: string[],
    nameOf: (value: string) => string,
    read: () => string | undefined,
    change: (value: string) => Partial<Settings>,
  ): HTMLElement {
    const select = element(
      'select',
      { ariaLabel: label },
      ...values.map((value) => element('option', { value }, nameOf(value))),
    );
    // Setting an unchanged value would close an open list.
    this.bind(
      select,
      () => select.value === read() || (select.value = read() ?? ''),
      () => change(select.value),
    );
    return element('label', {}, label, select);
  }

  private slider(
    label: string,
    scale: Scale,
    format: (value: number) => string,
    read: () => number | undefined,
    change: (value: number) => Partial<Settings>,
  ): HTMLElement {
    const input = element('input', {
      type: 'range',
      ariaLabel: label,
      min: String(scale.range[0]),
      max: String(scale.range[1]),
      step: String(scale.step),
    });
    const output = element('output', { ariaHidden: 'true' });
    const show = (value: number): number => {
      setText(output, (input.ariaValueText = format(value)));
      return value;
    };
    this.bind(
      input,
      () => (input.valueAsNumber = scale.toPosition(show(read() ?? 0))),
      () => change(show(scale.toValue(input.valueAsNumber))),
    );
    return element('label', {}, label, output, input);
  }

  private bind(control: HTMLElement, follow: () => unknown, change: () => Partial<Settings>): void {
    control.addEventListener('input', () => {
      this.changedMs.set(control, performance.now());
      this.send(change());
    });
    this.followers.push(() => {
      if (performance.now() > (this.changedMs.get(control) ?? -Infinity) + HOLD_MS) follow();
    });
  }
}
