import { availableParallelism } from 'node:os';
import { packageVersion } from '../../base/package.js';
import { kernelSelection } from '../../dsp/kernels.js';
import { libraryInfo, SoapyError } from '../../radio/soapysdr/index.js';
import { type Finding, finding } from './finding.js';

const REBUILD = 'run "npm rebuild trislot"';

function checkSoapySdr(): Finding[] {
  const { version, modules, drivers } = libraryInfo();
  const real = drivers.filter((name) => !['null', 'virtual'].includes(name));
  return [
    finding('soapysdr', 'ok', `SoapySDR ${version}`),
    ...modules
      .filter(({ error }) => error !== '')
      .map(({ path, error }) =>
        finding(
          'modules',
          'warning',
          `${path} did not load (${error.replace(/\s+/g, ' ')}); reinstall it for this SoapySDR`,
        ),
      ),
    real.length > 0
      ? finding('drivers', 'ok', `drivers: ${real.join(', ')}`)
      : finding(
          'drivers',
          'warning',
          'no driver for a real radio is installed; Debian has soapysdr-module-uhd, -bladerf, -lms7 and others',
        ),
    drivers.includes('virtual')
      ? finding('virtual', 'ok', 'the virtual radios are built')
      : finding('virtual', 'warning', `the virtual radios are not built; ${REBUILD}`),
  ];
}

/** Searches for no radio, so it touches neither USB nor the network. The emulator works despite any warning. */
export function checkInstallation(): Finding[] {
  const { choice, notice } = kernelSelection;
  const findings = [
    finding(
      'node',
      'ok',
      `trislot ${packageVersion()} on Node.js ${process.versions.node}, ${availableParallelism()} processors`,
    ),
    notice
      ? finding('kernels', 'warning', notice)
      : finding(
          'kernels',
          'ok',
          `${choice} kernels${choice === 'wasm' ? '; with a C++ compiler, native ones would be two to four times as fast' : ''}`,
        ),
  ];
  try {
    return [...findings, ...checkSoapySdr()];
  } catch (error) {
    if (!(error instanceof SoapyError)) throw error;
    return [...findings, finding('soapysdr', 'warning', error.message)];
  }
}
