import { describe, expect, it } from 'vitest';
import { diagnoseLevels, diagnoseSounding } from '../../src/lab/doctor/diagnosis.js';
import { diagnoseTrial, losesFramesUnexplained } from '../../src/lab/doctor/trial.js';
import { trislot } from '../support/cli.js';
import { describeSoapy, virtual } from '../support/soapysdr.js';

const complaints = (findings) =>
  findings.filter(({ status }) => status !== 'ok').map(({ message }) => message);

describe('the diagnosis', () => {
  const diagnose = (pathSnr) =>
    complaints(
      diagnoseSounding(
        { pathSnr, delaysSamples: [5, 5], frequencyErrorCycles: 0 },
        { frequencyHz: 1e9, sampleRateHz: 1e6 },
      ),
    );

  it.each([
    [
      [
        [900, 0],
        [0, 800],
      ],
      [],
    ],
    [
      [
        [500, 600],
        [600, 500],
      ],
      [],
    ],
    [
      [
        [900, 0],
        [200, 3],
      ],
      [/^TX 1 is dead/],
    ],
    [
      [
        [0, 0],
        [200, 900],
      ],
      [/^RX 0 is dead/],
    ],
    [
      [
        [900, 0],
        [0, 0],
      ],
      [/^TX 1 or RX 1, or the cable/],
    ],
    [
      [
        [0, 900],
        [900, 0],
      ],
      [/swapped/],
    ],
    [[[2, 1]], [/too little signal: the SNR is 4.8 dB/]],
    [[[0, 0]], [/no signal/]],
  ])('of path SNRs %j', (pathSnr, expected) => {
    expect(diagnose(pathSnr)).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  });

  it('names the channel that clips', () => {
    expect(complaints(diagnoseLevels([Float32Array.of(0.5, 0), Float32Array.of(0, -1)]))).toEqual([
      expect.stringMatching(/^clipping on RX 1:/),
    ]);
  });

  it.each([
    [{}, {}, 'ok'],
    [{}, { underflows: 1, framesOk: 99 }, 'warning'],
    [{}, { overflows: 9, framesOk: 50 }, 'problem'],
    [{ load: 1.3 }, {}, 'problem'],
    [{ pace: 0.5 }, {}, 'problem'],
  ])('of a host with %j and %j is %s', (speed, counts, status) => {
    const totals = {
      framesSent: 100,
      framesOk: 100,
      samples: 1e6,
      lostSamples: 0,
      sampleRateHz: 1e6,
      ...counts,
    };
    expect(diagnoseTrial({ totals, pace: 1, load: 0.2, ...speed })[0]).toMatchObject({
      check: 'host',
      status,
    });
  });

  it('may blame the driver for lost frames only if the streams ran clean', () => {
    const clean = { framesSent: 100, framesOk: 0, overflows: 0, underflows: 0, lateBursts: 0 };
    const changes = [{}, { framesOk: 100 }, { overflows: 1 }, { underflows: 1 }, { lateBursts: 1 }];
    expect(changes.filter((change) => losesFramesUnexplained({ totals: { ...clean, ...change } }))).toEqual([
      {},
    ]);
  });

  it.each([
    [0.4, /is busy 40 % of the time/],
    [68.17, /needs 68.2 s for each second of signal/],
    [NaN, /got through no samples/],
  ])('of a receiver with a load of %f', (load, expected) => {
    const totals = { framesSent: 0, framesOk: 0, sampleRateHz: 1e6 };
    expect(diagnoseTrial({ totals, pace: 0.5, load })[0].message).toMatch(expected);
  });
});

describeSoapy('doctor and devices', () => {
  // The verdict on the host depends on the load of the machine that runs the tests.
  const aboutTheRadio = ({ findings }) =>
    complaints(findings.filter(({ check }) => !['host', 'drivers', 'modules'].includes(check)));

  it('checks the installation', async () => {
    const { status, stdout } = await trislot('doctor');
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/ok +SoapySDR \d[^]*virtual radios are built/),
    ]);
  });

  it('passes a sound loop, whose SNR follows the transmit gain', async () => {
    const report = (
      await trislot(
        `doctor --device ${virtual('b210', 'mix=1:0:0:1,patience=20')} --freq 2.4G --tx-gain 0,10 --json`,
      )
    ).json();
    expect(aboutTheRadio(report)).toEqual([]);
    // 30 dB over the whole band, shared by two antennas and measured in 80 % of the band.
    expect(report.measurements.pathSnrDb).toEqual([
      [expect.closeTo(27.96, 0), null],
      [null, expect.closeTo(37.96, 0)],
    ]);
  });

  it('names each fault of a bad one', async () => {
    const [device, rxDevice] = [
      virtual('lime', 'skew=5,ppm=8,patience=20'),
      virtual('bladerf2', 'swap=1,ppm=-4,patience=20'),
    ];
    const result = await trislot(`doctor --device ${device} --rx-device ${rxDevice} --freq 2.4G --json`);
    expect(result.status).toBe(1);
    const expected = [
      /swapped/,
      /TX 1 is 5.0 samples behind/,
      /error of 12 ppm \(28.8 kHz\).*--rx-ppm -12.0/,
    ];
    expect(aboutTheRadio(result.json())).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  });

  it('describes a radio', async () => {
    const { devices } = (await trislot(`devices --device ${virtual('rtlsdr')} --json`)).json();
    expect(devices).toMatchObject([
      { details: { profile: 'rtlsdr', tx: { channels: 0 }, rx: { channels: 1 } } },
    ]);
  });
});
