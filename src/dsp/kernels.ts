import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packagePath } from '../base/package.js';
import { loadWasmKernels, WASM_PATH } from './wasm-kernels.js';

const KERNEL_CHOICES = ['portable', 'wasm', 'baseline', 'avx2', 'avx512'] as const;
export type KernelChoice = (typeof KERNEL_CHOICES)[number];

type BlockFunction = (...args: never[]) => void;

/** A kernel as the addon takes it: numbers and typed arrays, in the order in which the C++ reads them. */
type FlatFunction = (...args: (number | ArrayBufferView)[]) => void;

/** Makes a flat function take the arguments of the specification. */
type Adapter<Run> = (native: FlatFunction) => Run;

/** An inner loop: native where that is built, with its TypeScript specification attached. */
export type Kernel<Run extends BlockFunction> = Run & {
  readonly kernelName: string;
  readonly portable: Run;
  readonly adapt?: Adapter<Run>;
};

interface Addon {
  kernels: Record<string, FlatFunction | undefined>;
  widestInstructionSet?: KernelChoice;
}

let wasm: Addon | undefined;

function loadAddon(choice: KernelChoice): Addon | undefined {
  if (choice === 'wasm') return (wasm ??= { kernels: loadWasmKernels() });
  const path = packagePath(`native/kernels/build/Release/${choice}.node`);
  if (!existsSync(path)) return undefined;
  try {
    return createRequire(import.meta.url)(path) as Addon;
  } catch {
    return undefined; // Built for another machine: the same as not built.
  }
}

/** The choices that are built and that this processor can run, slowest first. */
export function supportedKernels(): KernelChoice[] {
  const widest = loadAddon('baseline')?.widestInstructionSet ?? 'wasm';
  // Node has no WebAssembly under --jitless.
  const hasWasm = 'WebAssembly' in globalThis && existsSync(WASM_PATH);
  return KERNEL_CHOICES.slice(0, KERNEL_CHOICES.indexOf(widest) + 1).filter(
    (choice) => choice === 'portable' || (choice === 'wasm' ? hasWasm : loadAddon(choice) !== undefined),
  );
}

function choose(): { choice: KernelChoice; refusal?: string; notice?: string } {
  const supported = supportedKernels();
  const best = supported[supported.length - 1];
  const forced = process.env.TRISLOT_KERNELS?.trim().toLowerCase();
  if (forced) {
    const choice = supported.find((candidate) => candidate === forced);
    const refusal = `TRISLOT_KERNELS=${forced} is not available here; choose from ${supported.join(', ')}`;
    return choice ? { choice } : { choice: best, refusal };
  }
  const notice =
    'the native kernels are not built and WebAssembly is not available, so the much slower portable ones run; install a C++ compiler, make and python3, then run "npm rebuild trislot"';
  return best === 'portable' ? { choice: best, notice } : { choice: best };
}

/** The kernels in use; `refusal` when TRISLOT_KERNELS cannot be honoured, `notice` when none is built. */
export const kernelSelection: Readonly<ReturnType<typeof choose>> = choose();
const selectedAddon = loadAddon(kernelSelection.choice);

/** For the library, which runs on the best kernels that there are where the command would refuse. */
export function warnOfKernels(): void {
  const { choice, refusal, notice } = kernelSelection;
  const warning = refusal ? `${refusal}. The ${choice} kernels run instead` : notice;
  if (warning) process.emitWarning(warning, 'TrislotWarning');
}

function nativeFunction<Run extends BlockFunction>(addon: Addon, name: string, adapt?: Adapter<Run>): Run {
  const native = addon.kernels[name];
  if (!native) throw new Error(`the native kernels lack ${name}; run "npm rebuild trislot"`);
  return adapt ? adapt(native) : (native as BlockFunction as Run);
}

/**
 * Pairs a portable block function with the C++ kernel registered under the same name. One with many arguments takes
 * them by name or in groups, and gives `adapt`, the only place that knows their order in the C++.
 */
export function defineKernel<Run extends BlockFunction>(
  kernelName: string,
  portable: Run,
  adapt?: Adapter<NoInfer<Run>>,
): Kernel<Run> {
  const run = selectedAddon ? nativeFunction<Run>(selectedAddon, kernelName, adapt) : portable;
  return Object.assign(run, { kernelName, portable, adapt });
}

/** Every compiled version of a kernel that runs here, for differential tests and benchmarks. */
export function nativeVersions<Run extends BlockFunction>(kernel: Kernel<Run>): [KernelChoice, Run][] {
  return supportedKernels().flatMap((choice): [KernelChoice, Run][] => {
    const addon = loadAddon(choice);
    return addon ? [[choice, nativeFunction<Run>(addon, kernel.kernelName, kernel.adapt)]] : [];
  });
}
