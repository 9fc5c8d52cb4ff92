// Files that are known by their first bytes, only to be refused with the remedy.
import { TrislotError } from '../../base/errors.js';
import type { RecordingFormat } from './format.js';

function refused(noun: string, signature: RegExp, remedy: string, name?: RegExp): RecordingFormat {
  return {
    noun,
    hasSignature: (start) => signature.test(start.toString('latin1', 0, 1024)),
    claims: (path) => name?.test(path) ?? false,
    describe() {
      throw new TrislotError(remedy);
    },
  };
}

const SAVE_AGAIN = "load it, and save it again with save('x.mat', 'x', '-v7')";

/* eslint-disable no-control-regex -- signatures are binary */
export const UNREADABLE: RecordingFormat[] = [
  refused(
    'packed file',
    // gzip, xz, zip, Zstandard, bzip2, 7-Zip and FLAC
    /^(\x1f\x8b\x08[\0\x08][^]{4}[\0\x02\x04]|\xfd7zXZ\0|PK\x03\x04.\0|\x28\xb5\x2f\xfd|BZh\d1AY&SY|7z\xbc\xaf\x27\x1c|fLaC[\0\x80])/,
    'it is compressed; unpack it first',
    /\.(gz|xz|zip|zst|bz2)$/i,
  ),
  refused('HDF5 file', /^\x89HDF\r\n\x1a\n/, `HDF5 is not read; ${SAVE_AGAIN} or numpy.save`),
  refused(
    'Octave file',
    /^(Octave-1-[LB]|(# Created by Octave.*\s+)?# name: .*\s+# type: )/,
    `it is in Octave's own format; ${SAVE_AGAIN}`,
  ),
  refused(
    'MATLAB file',
    // Five small integers: type, rows, columns, whether it is complex, and the length of the name that follows.
    /^[\0\x0a\x14\x1e\x28\x32\x01\x33]\0{3}((?!\0{4})[^]{4}){2}[\0\x01]\0{3}[\x02-\x40]\0{3}[A-Za-z]\w*\0/,
    `it is of version 4; ${SAVE_AGAIN}`,
  ),
  refused('SigMF metadata', /^\s*\{[^]*"core:\w+"\s*:/, 'name it x.sigmf-meta, and its samples x.sigmf-data'),
];
