/**
 * A command as `[program, arguments]` for a network of loopback alone: some SoapySDR modules search the network.
 * @returns {[string, string[]]}
 */
export function isolated(...command) {
  const flags = process.getuid?.() === 0 ? '-n' : '-rn';
  return ['unshare', [flags, 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...command]];
}
