// The runs that wrote files/, and that the probes repeat.
export const SIM = 'sim --code siso,trislot --ebn0 4,8 --max-bits 20000 --threads 1 --seed 3';
export const COMPARE = 'compare --code siso,trislot --snr 8,14 --frames 80 --payload 30 --seed 3';
export const LOGGED_RX = 'rx --in holes.sigmf-meta --log-channel --out holes.txt';

/** The file that the recordings carry. */
export const MESSAGE = Buffer.from(Array.from({ length: 60 }, (_, i) => `${i * i},`).join(''));
