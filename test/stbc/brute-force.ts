// Decoding by trying every whole codeword, from the code's matrices and the constellation's points alone.
import { planeStride } from '../../src/dsp/planes.js';
import { encodeCodewords } from '../../src/stbc/encoder.js';

/** Random codewords through Rayleigh fading and noise. */
export function fadedBatch(scheme, rxAntennas, count, noiseSigma, random) {
  const { slots, txAntennas } = scheme.code;
  const stride = planeStride(count);
  const bits = random.bytes(scheme.bitsPerCodeword * stride).map((byte) => byte & 1);
  const entries = new Float32Array(2 * slots * txAntennas * stride);
  encodeCodewords(scheme, bits, count, entries);
  const gaussians = (planes, sigma) =>
    Float32Array.from({ length: planes * stride }, () => sigma * random.gaussian());
  const channel = gaussians(2 * rxAntennas * txAntennas, Math.SQRT1_2);
  const received = gaussians(2 * rxAntennas * slots, noiseSigma);
  for (let rx = 0; rx < rxAntennas; rx++)
    for (let t = 0; t < slots; t++)
      for (let tx = 0; tx < txAntennas; tx++)
        for (let n = 0; n < count; n++) {
          const [x, h, y] = [t * txAntennas + tx, rx * txAntennas + tx, rx * slots + t].map(
            (i) => 2 * i * stride + n,
          );
          received[y] += entries[x] * channel[h] - entries[x + stride] * channel[h + stride];
          received[y + stride] += entries[x] * channel[h + stride] + entries[x + stride] * channel[h];
        }
  return { count, rxAntennas, received, channel, bits, stride };
}

/** Gives the least metric over the last symbol's points, and lowers each point's entry of `least` to its own. */
function tryLastSymbol(residual, points, cost, costs, least) {
  const size = residual.length;
  let best = Infinity;
  for (let label = 0; label < least.length; label++) {
    let metric = cost + costs[label];
    for (let i = 0; i < size; i++) {
      const difference = residual[i] - points[label * size + i];
      metric += difference * difference;
    }
    if (metric < least[label]) least[label] = metric;
    if (metric < best) best = metric;
  }
  return best;
}

/** For each bit of codeword n: the least ‖Y − XH‖² with the bit at 1, less the least with it at 0. Each other bit that is 1 adds its prior. */
export function bruteForceMetrics(scheme, batch, n, priorOf = () => 0) {
  const { code, constellation, reals, weights } = scheme;
  const { rxAntennas, received, channel, stride } = batch;
  const size = 2 * rxAntennas * code.slots;
  const contributions = Array.from({ length: code.symbols }, (_, symbol) =>
    constellation.points.map((point) => {
      const y = new Float64Array(size);
      point.forEach((amplitude, axis) => {
        const k = reals.indexOf(2 * symbol + axis);
        for (let rx = 0; rx < rxAntennas && k >= 0; rx++)
          for (let t = 0; t < code.slots; t++)
            for (let tx = 0; tx < code.txAntennas; tx++) {
              const w = 2 * ((k * code.slots + t) * code.txAntennas + tx);
              const h = 2 * (rx * code.txAntennas + tx) * stride + n;
              y[2 * (rx * code.slots + t)] +=
                amplitude * (weights[w] * channel[h] - weights[w + 1] * channel[h + stride]);
              y[2 * (rx * code.slots + t) + 1] +=
                amplitude * (weights[w] * channel[h + stride] + weights[w + 1] * channel[h]);
            }
      });
      return y;
    }),
  );
  const least = contributions.map((points) => new Float64Array(points.length).fill(Infinity));
  const bits = constellation.bitsPerSymbol;
  const costs = contributions.map((points, symbol) =>
    Float64Array.from(points, (_, label) =>
      Array.from(
        { length: bits },
        (_, bit) => ((label >> (bits - 1 - bit)) & 1) * priorOf(symbol * bits + bit),
      ).reduce((a, b) => a + b),
    ),
  );
  const residuals = Array.from({ length: code.symbols }, () => new Float64Array(size));
  for (let i = 0; i < size; i++) residuals[0][i] = received[i * stride + n];
  const flat = contributions.map((points) => Float64Array.from(points.flatMap((y) => [...y])));
  const last = code.symbols - 1;
  const visit = (symbol, cost) => {
    if (symbol === last) return tryLastSymbol(residuals[last], flat[last], cost, costs[last], least[last]);
    const [from, to] = [residuals[symbol], residuals[symbol + 1]];
    let best = Infinity;
    for (let label = 0; label < least[symbol].length; label++) {
      for (let i = 0; i < size; i++) to[i] = from[i] - flat[symbol][label * size + i];
      const metric = visit(symbol + 1, cost + costs[symbol][label]);
      if (metric < least[symbol][label]) least[symbol][label] = metric;
      if (metric < best) best = metric;
    }
    return best;
  };
  visit(0, 0);
  return least.flatMap((table, symbol) =>
    Array.from({ length: constellation.bitsPerSymbol }, (_, bit) => {
      const side = (value) =>
        Math.min(
          ...table.filter((_, label) => ((label >> (constellation.bitsPerSymbol - 1 - bit)) & 1) === value),
        );
      return side(1) - side(0) - priorOf(symbol * bits + bit);
    }),
  );
}
