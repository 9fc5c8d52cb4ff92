// Puts the kernels of kernel-server.cpp in the place of the baseline addon's, for scripts/check-ports.mjs.
import { execFileSync, spawn } from 'node:child_process';
import { appendFileSync, closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../src/base/package.js';

const KINDS = [Float32Array, Float64Array, Int32Array, Uint32Array, Int8Array, Uint8Array];
const bytesOf = (array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

/** Named pipes, because a kernel's call cannot wait for the event loop. */
function connect(command) {
  const folder = mkdtempSync(join(tmpdir(), 'trislot-port-'));
  const [calls, answers] = ['calls', 'answers'].map((name) => join(folder, name));
  execFileSync('mkfifo', [calls, answers]);
  const ends = [openSync(calls, 'r+'), openSync(answers, 'r+')];
  const [theirs, ours] = [
    [openSync(calls, 'r'), openSync(answers, 'w')],
    [openSync(calls, 'w'), openSync(answers, 'r')],
  ];
  spawn(command[0], command.slice(1), { stdio: [...theirs, 'inherit'] }).unref();
  [...ends, ...theirs].forEach((end) => closeSync(end));
  rmSync(folder, { recursive: true });
  return {
    send(array) {
      for (let done = 0; done < array.byteLength;) done += writeSync(ours[0], bytesOf(array), done);
    },
    receive(array) {
      for (let done = 0; done < array.byteLength;) {
        const count = readSync(ours[1], bytesOf(array), done, array.byteLength - done, null);
        if (count === 0) throw new Error('the kernel server has ended');
        done += count;
      }
      return array;
    },
  };
}

/** The name of each kernel that gives a result is added to the file TRISLOT_KERNEL_LOG. */
export function useRemoteKernels(command) {
  const { send, receive } = connect(command);
  const { kernels } = createRequire(import.meta.url)(
    packagePath('native/kernels/build/Release/baseline.node'),
  );
  for (const name of Object.keys(kernels)) {
    let isLogged = false;
    kernels[name] = (...args) => {
      [Float64Array.of(name.length), Buffer.from(name), Float64Array.of(args.length)].forEach(send);
      const types = args.map((arg) =>
        typeof arg === 'number' ? 0 : KINDS.findIndex((Kind) => arg instanceof Kind) + 1 || 7,
      );
      const isArray = (_, i) => types[i] % 7 !== 0;
      args.forEach((arg, i) => {
        send(Float64Array.of(types[i], isArray(arg, i) ? arg.length : Number(arg) || 0));
        if (isArray(arg, i)) send(arg);
      });
      const refusal = receive(Buffer.alloc(receive(new Float64Array(1))[0])).toString();
      // Only what has changed is taken, since an input may share its memory with an output.
      const arrays = args.filter(isArray);
      const answers = arrays.map((array) => Buffer.from(receive(new Uint8Array(array.byteLength)).buffer));
      const changed = answers.map((answer, i) => !answer.equals(bytesOf(arrays[i])));
      arrays.forEach((array, i) => changed[i] && bytesOf(array).set(answers[i]));
      if (refusal) throw new RangeError(`${name}: ${refusal}`);
      if (!isLogged) appendFileSync(process.env.TRISLOT_KERNEL_LOG, `${name}\n`);
      isLogged = true;
    };
  }
}
