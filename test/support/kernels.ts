import { expect } from 'vitest';
import { nativeVersions, supportedKernels } from '../../src/dsp/kernels.js';
import { describeIf } from './requirements.js';

export function describeNative(name, suite) {
  return describeIf(
    supportedKernels().length > 1,
    'sudo apt-get install g++ make python3 && npm rebuild',
    name,
    suite,
  );
}

/** Calls `run` with the portable version of a kernel and with every native one, and compares the results. */
export function expectSameOnAllKernels(kernel, run, tolerance = 0) {
  const expected = run(kernel.portable);
  for (const [instructionSet, native] of nativeVersions(kernel)) {
    const actual = run(native);
    expect(actual.length).toBe(expected.length);
    expect(largestDifference(actual, expected), instructionSet).toBeLessThanOrEqual(tolerance);
  }
}

export function largestDifference(a, b) {
  let largest = 0;
  for (let i = 0; i < a.length; i++) largest = Math.max(largest, Math.abs(a[i] - b[i]));
  return largest;
}
