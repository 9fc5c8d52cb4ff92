import { TrislotError } from '../../base/errors.js';

/** A radio does not open because a step of its installation is missing. */
export class SetUpError extends TrislotError {}

/** What a driver's error or log shows, and the line that a newcomer needs in its place. */
interface KnownFailure {
  driver: string;
  evidence: RegExp;
  explanation: string;
}

function permissionRemedy(rulesPackage: string): string {
  return `install its udev rules (Debian: ${rulesPackage}), plug it in again, and over SSH join the group that they name or add MODE="0666"`;
}

/** Only UHD and libbladeRF tell a radio that may not be opened from one that is not there. */
function notFound(rulesPackage: string): string {
  return `none was found that is free to open; plug it in, close other programs that use it, and for USB permission ${permissionRemedy(rulesPackage)}`;
}

const NO_MATCH = /no match|no devices? ?(\(s\) )?(found|available)|no \w+ device|no .* devices found/i;

/** The first that fits is taken. */
const KNOWN_FAILURES: KnownFailure[] = [
  {
    driver: 'uhd',
    evidence: /could not find (the|path for) image/i,
    explanation:
      'UHD lacks its firmware and FPGA images; run "sudo uhd_images_downloader" (Debian: in uhd-host), or set UHD_IMAGES_DIR to where they are',
  },
  {
    driver: 'uhd',
    evidence: /insufficient permissions/i,
    explanation: `there is no USB permission for the radio; ${permissionRemedy('uhd-host')}`,
  },
  {
    driver: 'bladerf',
    // BLADERF_ERR_NOT_INIT, for which SoapyBladeRF has no words.
    evidence: /\) (failed |returned )?-19\b/,
    explanation:
      'the bladeRF has no FPGA image loaded; get the one for its size from nuand.com/fpga_images, and store it in the radio with "bladeRF-cli -L hostedxA4.rbf", then plug it in again',
  },
  {
    driver: 'bladerf',
    // libbladeRF lists a radio that it cannot open, without a serial number.
    evidence: /serial=ANY|\) (failed |returned )?-17\b/,
    explanation: `there is no USB permission for the radio, or another program has it open; ${permissionRemedy('libbladerf2')}`,
  },
  { driver: 'hackrf', evidence: NO_MATCH, explanation: notFound('libhackrf0') },
  { driver: 'lime', evidence: NO_MATCH, explanation: notFound('limesuite-udev') },
  {
    driver: 'rtlsdr',
    evidence: /no RTL-SDR|rtlsdr_get_index_by_serial|unable to open|no match/i,
    explanation: `${notFound('librtlsdr0')}; the kernel's dvb_usb_rtl28xxu must not hold it`,
  },
];

/** The cause and remedy of a first-day failure to open a radio, if the evidence shows one. */
export function explainOpenFailure(driver: string, evidence: string[]): string | undefined {
  return KNOWN_FAILURES.find(
    (failure) => failure.driver === driver && evidence.some((line) => failure.evidence.test(line)),
  )?.explanation;
}
