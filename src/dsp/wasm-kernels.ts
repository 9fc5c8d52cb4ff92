// The kernels as WebAssembly, for a machine without a compiler. native/wasm/host.cpp is the other side.
import { readFileSync } from 'node:fs';
import { packagePath } from '../base/package.js';

export const WASM_PATH = packagePath('native/wasm/kernels.wasm');

/** In the order of `Type` in native/kernels/kernel.h, after the number. */
const ARRAY_KINDS = [Float32Array, Float64Array, Int32Array, Uint32Array, Int8Array, Uint8Array];
const [NUMBER, OTHER] = [0, ARRAY_KINDS.length + 1];
const MOST_ARGUMENTS = 20;

type Values = Float32Array | Float64Array | Int32Array | Uint32Array | Int8Array | Uint8Array;

interface Exports {
  memory: { buffer: ArrayBuffer };
  __stack_pointer: { value: number };
  _initialize(): void;
  described(): number;
  kernelAt(index: number): number;
  nameOf(kernel: number): number;
  run(kernel: number, count: number): void;
}

/** Node's types leave this to the browser's. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const ELEMENT_BYTES = [0, ...ARRAY_KINDS.map((Kind) => Kind.BYTES_PER_ELEMENT)];
const TYPES = new Map(ARRAY_KINDS.map((Kind, index) => [Kind.name, index + 1]));
const DOUBLES = TYPES.get(Float64Array.name) as number;

/** What all typed arrays share. Looking these up on arrays of six kinds would take longer than a small kernel. */
const {
  set: { value: set },
  subarray: { value: subarray },
  length: { get: lengthOf },
  [Symbol.toStringTag]: { get: kindNameOf },
} = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(Float32Array.prototype)) as unknown as {
  set: { value: (source: unknown, offset: number) => void };
  subarray: { value: (first: number, end: number) => Values };
  length: { get: () => number };
  [Symbol.toStringTag]: { get: () => string };
};

export function loadWasmKernels(): Record<string, (...args: unknown[]) => void> {
  let views: Values[] = [];
  let call: { name: string; args: unknown[] };
  /** Of the call's arguments. */
  const types = new Int32Array(MOST_ARGUMENTS);
  const lengths = new Float64Array(MOST_ARGUMENTS);

  /** The whole memory, as elements of one type. Growing it empties the old views. */
  const viewOf = (type: number): Values => {
    if (!views[0]?.length) views = ARRAY_KINDS.map((Kind) => new Kind(wasm.memory.buffer));
    return views[type - 1];
  };
  const textAt = (address: number): string => {
    const bytes = Buffer.from(wasm.memory.buffer, address);
    return bytes.toString('latin1', 0, bytes.indexOf(0));
  };
  const host = {
    copyIn(index: number, first: number, end: number, mirror: number): void {
      const array = call.args[index];
      const part = end - first === lengths[index] ? array : subarray.call(array, first, end);
      set.call(viewOf(types[index]), part, (mirror >>> 0) / ELEMENT_BYTES[types[index]] + first);
    },
    copyOut(index: number, first: number, end: number, mirror: number): void {
      const start = (mirror >>> 0) / ELEMENT_BYTES[types[index]];
      set.call(call.args[index], subarray.call(viewOf(types[index]), start + first, start + end), first);
    },
    refuse(what: number): never {
      // The exception passes through the C++, which never gives its stack back.
      wasm.__stack_pointer.value = stackTop;
      throw new RangeError(`${call.name}: ${textAt(what)}`);
    },
  };
  // The C library would call the system only to say why it aborts.
  const abort = (): never => {
    throw new Error(`${call.name}: the WebAssembly kernel aborted`);
  };
  const imports = { host, wasi_snapshot_preview1: new Proxy({}, { get: () => abort }) };
  const wasm = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(WASM_PATH)), imports).exports;
  wasm._initialize();
  const stackTop = wasm.__stack_pointer.value;
  const firstDescribed = wasm.described() / Float64Array.BYTES_PER_ELEMENT;

  const kernels: ReturnType<typeof loadWasmKernels> = {};
  for (let index = 0; wasm.kernelAt(index) !== 0; index++) {
    const kernel = wasm.kernelAt(index);
    const name = textAt(wasm.nameOf(kernel));
    kernels[name] = (...args) => {
      call = { name, args };
      const doubles = viewOf(DOUBLES) as Float64Array;
      for (let i = 0; i < Math.min(args.length, MOST_ARGUMENTS); i++) {
        const argument = args[i];
        const isNumber = typeof argument === 'number';
        types[i] = isNumber ? NUMBER : (TYPES.get(kindNameOf.call(argument)) ?? OTHER);
        lengths[i] = isNumber || types[i] === OTHER ? 0 : lengthOf.call(argument);
        doubles[firstDescribed + 2 * i] = types[i];
        doubles[firstDescribed + 2 * i + 1] = isNumber ? argument : lengths[i];
      }
      wasm.run(kernel, args.length);
    };
  }
  return kernels;
}
