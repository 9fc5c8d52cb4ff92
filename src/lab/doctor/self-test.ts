import { TrislotError } from '../../base/errors.js';
import { onceEach } from '../../base/notices.js';
import { formatQuantity } from '../../base/quantities.js';
import { dbFromPower } from '../../dsp/samples.js';
import { parseFecRate } from '../../fec/catalogue.js';
import { describeRadio } from '../../radio/hardware/describe.js';
import { usualPlacement } from '../../radio/hardware/exchange.js';
import { openHardware } from '../../radio/hardware/open.js';
import { captureSounding } from './capture.js';
import { diagnoseLevels, diagnoseSounding } from './diagnosis.js';
import { type Finding, finding } from './finding.js';
import { analyseSounding, skewSamples } from './sounding.js';
import {
  carriesFrames,
  diagnoseTrial,
  losesFramesUnexplained,
  runTrial,
  type TrialRequest,
} from './trial.js';

/** By default up to two antennas each way, as the radios have them. */
export type SelfTestRequest = Omit<TrialRequest, 'txAntennas' | 'rxAntennas'> & { rxAntennas?: number };

export interface Measurements {
  /** As `[receive antenna][transmit antenna]`; null where nothing is heard. */
  pathSnrDb?: (number | null)[][];
  /** How much later TX 1 arrives than TX 0. */
  skewSamples?: number;
  /** Positive when the carrier arrives high. */
  frequencyErrorHz?: number;
  frequencyErrorPpm?: number;
  framesSent?: number;
  framesOk?: number;
  receiverLoad?: number;
}

export interface SelfTest {
  findings: Finding[];
  measurements: Measurements;
}

const UNMEASURED =
  'the signal could not be measured, because the streams break too often; lower --rate, and close other programs';

async function chooseAntennas(request: SelfTestRequest): Promise<TrialRequest> {
  const { device, rxDevice = device } = request;
  const sender = await describeRadio(device, request.profile);
  const listener = rxDevice === device ? sender : await describeRadio(rxDevice, request.rxProfile);
  const txAntennas =
    sender === listener && !sender.fullDuplex ? 0 : Math.max(1, Math.min(2, sender.tx.channels));
  return {
    ...request,
    txAntennas,
    rxAntennas: request.rxAntennas ?? Math.max(1, Math.min(2, listener.rx.channels)),
  };
}

/** What gaps in the transmitted signal look like. Too little gain looks the same. */
function isSymptom({ check, status }: Finding): boolean {
  return status === 'problem' && ['signal', 'skew', 'frames'].includes(check);
}

async function worksOnOneAntenna(request: TrialRequest, signal?: AbortSignal): Promise<boolean> {
  const first = {
    txAntennas: 1,
    txGainsDb: request.txGainsDb?.slice(0, 1),
    txPorts: request.txPorts?.slice(0, 1),
  };
  return carriesFrames(await runTrial({ ...request, ...first }, signal));
}

/** Sounds the loop from transmitter to receiver, then runs the link over it. A radio that cannot hear itself only listens. */
export async function selfTest(asked: SelfTestRequest, signal?: AbortSignal): Promise<SelfTest> {
  // A misspelt name is refused before anything is transmitted.
  if (asked.fec !== undefined) parseFecRate(asked.fec);
  // The radio is opened several times, and would say the same each time.
  const request = await chooseAntennas({ ...asked, onNotice: onceEach(asked.onNotice) });
  const radio = await openHardware(request);
  const { label, sampleRateHz, txAntennas, rxAntennas, frequencyHz = NaN } = radio.info;
  const { linkRateHz } = usualPlacement(radio.info);
  const { txGainsDb, rxGainsDb } = radio.gains();
  const tuned = `${formatQuantity(frequencyHz, 'Hz', 7)}, ${formatQuantity(sampleRateHz, 'S/s')}`;
  const sending = txAntennas > 0 ? `${txAntennas} TX at ${txGainsDb.join(', ')} dB, ` : '';
  const findings = [
    finding('radio', 'ok', `${label} at ${tuned}: ${sending}${rxAntennas} RX at ${rxGainsDb.join(', ')} dB`),
  ];
  findings.push(...radio.flaws.map(({ message }) => finding('driver', 'warning', message)));
  const measurements: Measurements = {};
  if (txAntennas === 0) {
    const message = `the ${label} cannot hear itself, so it only listens; for the whole test give a transmitter as --device and this radio as --rx-device`;
    findings.push(finding('loopback', 'warning', message));
  }

  try {
    const capture = await captureSounding(radio, signal);
    if (capture) findings.push(...diagnoseLevels(capture));
    else if (!signal?.aborted) findings.push(finding('signal', 'problem', UNMEASURED));
    if (capture && txAntennas > 0) {
      const result = analyseSounding(capture, txAntennas);
      const twoRadios = request.rxDevice !== undefined && request.rxDevice !== request.device;
      const heard = diagnoseSounding(result, {
        frequencyHz,
        sampleRateHz: linkRateHz,
        rxPpm: twoRadios ? (request.rxPpm ?? 0) : undefined,
      });
      findings.push(...heard);
      measurements.pathSnrDb = result.pathSnr.map((row) =>
        row.map((snr) => (snr > 0 ? dbFromPower(snr) : null)),
      );
      if (heard.some(({ check }) => check === 'skew')) measurements.skewSamples = skewSamples(result);
      if (heard.some(({ check }) => check === 'frequency')) {
        measurements.frequencyErrorHz = result.frequencyErrorCycles * linkRateHz;
        measurements.frequencyErrorPpm = (1e6 * measurements.frequencyErrorHz) / frequencyHz;
      }
    }
    const again = request.rxGainsDb === 'auto' ? { ...request, rxGainsDb } : request;
    const trial = signal?.aborted ? undefined : await runTrial(again, signal);
    if (!trial || signal?.aborted)
      return {
        findings: [...findings, finding('interrupted', 'problem', 'the test was interrupted')],
        measurements,
      };
    findings.push(...diagnoseTrial(trial));
    Object.assign(measurements, {
      framesSent: trial.totals.framesSent,
      framesOk: trial.totals.framesOk,
      receiverLoad: trial.load,
    });
    // A host that is too slow for two antennas may keep up with one, too.
    const spoiler = radio.flaws.find((flaw) => flaw.spoilsTwoTransmitters);
    if (spoiler && losesFramesUnexplained(trial) && (await worksOnOneAntenna(again, signal))) {
      const message = `one transmit antenna works and two do not. If both are cabled, this is why: ${spoiler.message}`;
      const others = findings.filter((other) => !isSymptom(other) && other.message !== spoiler.message);
      return { findings: [...others, finding('driver', 'problem', message)], measurements };
    }
  } catch (error) {
    if (!(error instanceof TrislotError)) throw error;
    findings.push(finding('stream', 'problem', error.message));
  }
  return { findings, measurements };
}
