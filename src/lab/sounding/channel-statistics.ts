import { fadesIn } from '../../channel/fading/jakes.js';
import { dbFromPower } from '../../dsp/samples.js';

/** Null where there is too little to tell. */
export interface ChannelStatistics {
  seconds: number;
  independentFades: number;
  /** The magnitude of the correlation between the first two antennas. */
  txCorrelation: number | null;
  rxCorrelation: number | null;
  /** Transmit antenna 2 over antenna 1. */
  powerImbalanceDb: number | null;
  kFactorDb: number | null;
  /** RMS, about each frame's own mean delay. */
  delaySpreadSeconds: number | null;
  /** RMS; Jakes's spectrum has the largest shift over √2. */
  dopplerSpreadHz: number | null;
}

const LAGS = [1, 2, 4, 8, 16, 32, 64];
const LEAST_SNAPSHOTS = 50;
const K_FACTOR_LIMITS = { least: 0.01, most: 1e4 };

/**
 * Gathers a channel's statistics from snapshots [rx][tx][column][re, im]. A receiver loses each frame's absolute
 * phase and delay, so every figure is built from powers, and from products within one snapshot.
 */
export class ChannelSurvey {
  private snapshots = 0;
  private readonly span = { first: NaN, last: NaN };
  private readonly power: Float64Array;
  private readonly squaredPower: Float64Array;
  private readonly cross = { tx: [0, 0], rx: [0, 0] };
  private delayVariance = 0;
  private readonly recent: { seconds: number; powers: Float32Array }[] = [];
  private readonly changes = LAGS.map(() => ({ squaredChange: 0, squaredSeconds: 0, count: 0 }));

  constructor(
    private readonly txAntennas: number,
    private readonly rxAntennas: number,
    private readonly columns: number,
  ) {
    this.power = new Float64Array(txAntennas * rxAntennas * columns);
    this.squaredPower = new Float64Array(this.power.length);
  }

  /** `delayVariance` is the snapshot's own, in seconds². */
  add(seconds: number, channel: Float32Array, delayVariance: number): void {
    const powers = Float32Array.from(this.power, (_, i) => channel[2 * i] ** 2 + channel[2 * i + 1] ** 2);
    powers.forEach((power, i) => {
      this.power[i] += power;
      this.squaredPower[i] += power * power;
      this.delayVariance += power * delayVariance;
    });
    for (let rx = 0; rx < this.rxAntennas && this.txAntennas > 1; rx++)
      this.correlate(this.cross.tx, channel, rx * this.txAntennas, rx * this.txAntennas + 1);
    for (let tx = 0; tx < this.txAntennas && this.rxAntennas > 1; tx++)
      this.correlate(this.cross.rx, channel, tx, tx + this.txAntennas);
    LAGS.forEach((lag, which) => {
      const earlier = this.recent.at(lag - 1);
      if (!earlier) return;
      this.changes[which].squaredChange += powers.reduce(
        (sum, power, i) => sum + (power - earlier.powers[i]) ** 2,
        0,
      );
      this.changes[which].squaredSeconds += (seconds - earlier.seconds) ** 2;
      this.changes[which].count++;
    });
    this.recent.unshift({ seconds, powers });
    this.recent.splice(LAGS[LAGS.length - 1]);
    if (this.snapshots++ === 0) this.span.first = seconds;
    this.span.last = seconds;
  }

  statistics(): ChannelStatistics {
    const { txAntennas, rxAntennas, snapshots, columns } = this;
    const powerOf = (belongs: (path: number) => boolean): number =>
      this.power.reduce((sum, power, i) => sum + (belongs(Math.floor(i / columns)) ? power : 0), 0);
    const [tx1, tx2] = [0, 1].map((tx) => powerOf((path) => path % txAntennas === tx));
    const [rx1, rx2] = [0, 1].map((rx) => powerOf((path) => Math.floor(path / txAntennas) === rx));
    // Moments over time on each subcarrier: Var P / (E P)² = 1 − (K / (K + 1))².
    const squaredMean = this.power.reduce((sum, power) => sum + (power / snapshots) ** 2, 0);
    const variation = this.squaredPower.reduce((sum, power) => sum + power / snapshots, 0) / squaredMean - 1;
    const directShare = Math.sqrt(Math.max(0, 1 - variation));
    const isEnough = snapshots >= LEAST_SNAPSHOTS;
    const dopplerSpreadHz = isEnough ? this.dopplerSpreadHz(squaredMean, variation, 1 - directShare) : null;
    const seconds = this.span.last - this.span.first || 0;
    return {
      seconds,
      independentFades:
        dopplerSpreadHz === null
          ? snapshots
          : Math.min(snapshots, fadesIn(Math.SQRT2 * dopplerSpreadHz * seconds)),
      txCorrelation: tx2 > 0 && txAntennas > 1 ? Math.hypot(...this.cross.tx) / Math.sqrt(tx1 * tx2) : null,
      rxCorrelation: rx2 > 0 && rxAntennas > 1 ? Math.hypot(...this.cross.rx) / Math.sqrt(rx1 * rx2) : null,
      powerImbalanceDb: tx2 > 0 && txAntennas > 1 ? dbFromPower(tx2 / tx1) : null,
      kFactorDb: isEnough
        ? dbFromPower(
            Math.max(K_FACTOR_LIMITS.least, Math.min(K_FACTOR_LIMITS.most, directShare / (1 - directShare))),
          )
        : null,
      delaySpreadSeconds:
        snapshots > 0 ? Math.sqrt(Math.max(0, this.delayVariance / powerOf(() => true))) : null,
      dopplerSpreadHz,
    };
  }

  /** From E(ΔP)² = 2·P·P_scattered·(2π·f·τ)² + noise. Two lags cancel the noise; the longest still in the parabola are best. */
  private dopplerSpreadHz(squaredMean: number, variation: number, scatteredShare: number): number | null {
    if (variation < 0.02) return 0;
    const means = this.changes.map(({ squaredChange, squaredSeconds, count }) => ({
      change: squaredChange / count / squaredMean,
      squaredSeconds: squaredSeconds / count,
    }));
    const longer = Math.max(
      1,
      means.findLastIndex(({ change }) => change < 0.3 * variation),
    );
    if (!(means[longer].change < 1.2 * variation)) return null;
    // −ln(1 − x) straightens the start of the curve's levelling off.
    const [near, far] = [longer - 1, longer].map(
      (which) => -2 * variation * Math.log(1 - means[which].change / (2 * variation)),
    );
    const slope = Math.max(0, far - near) / (means[longer].squaredSeconds - means[longer - 1].squaredSeconds);
    return Math.sqrt(slope / (2 * scatteredShare)) / (2 * Math.PI);
  }

  private correlate(sum: number[], channel: Float32Array, first: number, second: number): void {
    for (let i = 0; i < 2 * this.columns; i += 2) {
      const [a, b] = [2 * first * this.columns + i, 2 * second * this.columns + i];
      sum[0] += channel[a] * channel[b] + channel[a + 1] * channel[b + 1];
      sum[1] += channel[a + 1] * channel[b] - channel[a] * channel[b + 1];
    }
  }
}
