import fc from 'fast-check';

fc.configureGlobal({ seed: 20260101 });

if (process.env.TRISLOT_KERNEL_SERVER) {
  const { useRemoteKernels } = await import('../ports/remote-kernels.js');
  useRemoteKernels(JSON.parse(process.env.TRISLOT_KERNEL_SERVER));
}
