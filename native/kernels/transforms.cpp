// OFDM symbols to and from samples, across symbols.
// Specified by src/ofdm/transforms.ts and src/ofdm/training-correlator.ts.
#include "batch_fft.h"

namespace trislot {
namespace {

// Spare lanes of the last batch repeat its last symbol, so they read and write nothing new.
TRISLOT_INLINE Index symbolOfLane(Index first, int lane, Index count) {
  return lesser(first + lane, count - 1);
}

void demodulateSymbols(Arguments& arguments) {
  const BatchFft& fft = BatchFft::ofSize(arguments.integer());
  const Span<std::int32_t> subcarriers = arguments.ints();
  const Index count = arguments.integer(), columns = subcarriers.size;
  const std::int32_t* places = arguments.ints().range(0, 2 * count);
  const float* turns = arguments.floats().range(0, 2 * count);
  const Span<float> samples = arguments.floats();
  const WindowLoader loadWindows(arguments, fft.size);
  const Span<float> planes = arguments.floats();
  const Index imagOffset = arguments.integer();
  Complexes* values = scratch<Complexes, BatchFft>(fft.size);

  for (Index first = 0; first < count; first += kLanes) {
    const float* windows[kLanes];
    float* rows[kLanes];
    Floats phase, slope;
    for (int lane = 0; lane < kLanes; lane++) {
      const Index symbol = symbolOfLane(first, lane, count);
      windows[lane] = samples.range(2 * Index{places[2 * symbol]}, 2 * fft.size);
      rows[lane] = planes.range(places[2 * symbol + 1], imagOffset + columns);
      phase[lane] = -turns[2 * symbol], slope[lane] = -turns[2 * symbol + 1];
    }
    loadWindows(windows, values);
    fft.forward(values);

    const int used = static_cast<int>(lesser(Index{kLanes}, count - first));
    const Complexes step = phasor(slope);
    Complexes turn = step;
    for (Index column = 0; column < columns; column += kLanes) {
      Floats re[kLanes], im[kLanes];
      for (int i = 0; i < kLanes; i++) {
        const Index at = lesser(column + i, columns - 1), k = subcarriers[at];
        if (at == column + i) {
          // Stepping is cheaper than a fresh phasor, but its error grows.
          const bool follows = at % 32 != 0 && k == Index{subcarriers[at - 1]} + 1;
          turn = follows ? turn * step : phasor(phase + slope * static_cast<float>(k));
        }
        const Complexes value = values[fft.placeOf(k)] * turn;
        re[i] = value.re, im[i] = value.im;
      }
      transpose(re), transpose(im);
      for (int lane = 0; lane < used; lane++) {
        store(rows[lane] + column, re[lane], columns - column);
        store(rows[lane] + column + imagOffset, im[lane], columns - column);
      }
    }
  }
}

void modulateSymbols(Arguments& arguments) {
  const BatchFft& fft = BatchFft::ofSize(arguments.integer());
  const Span<std::int32_t> subcarriers = arguments.ints();
  const Index count = arguments.integer(), columns = subcarriers.size;
  const std::int32_t* places = arguments.ints().range(0, 2 * count);
  const Span<float> planes = arguments.floats();
  const Index imagOffset = arguments.integer();
  const float gain = static_cast<float>(arguments.number());
  const Index delay = arguments.integer(-(1 << 20), 1 << 20), length = arguments.integer();
  const Span<float> samples = arguments.floats();
  Complexes* values = scratch<Complexes, BatchFft>(fft.size);

  for (Index first = 0; first < count; first += kLanes) {
    float* outputs[kLanes];
    const float* rows[kLanes];
    for (int lane = 0; lane < kLanes; lane++) {
      const Index symbol = symbolOfLane(first, lane, count);
      outputs[lane] = samples.range(2 * Index{places[2 * symbol]}, 2 * length);
      rows[lane] = planes.range(places[2 * symbol + 1], imagOffset + columns);
    }
    std::memset(static_cast<void*>(values), 0, fft.size * sizeof(Complexes));
    for (Index column = 0; column < columns; column += kLanes) {
      Floats re[kLanes], im[kLanes];
      for (int lane = 0; lane < kLanes; lane++) {
        re[lane] = load(rows[lane] + column, columns - column);
        im[lane] = load(rows[lane] + column + imagOffset, columns - column);
      }
      transpose(re), transpose(im);
      for (int i = 0; i < kLanes && column + i < columns; i++) {
        values[subcarriers[column + i] & (fft.size - 1)] = {gain * im[i], gain * re[i]};
      }
    }
    fft.forward(values);

    const int used = static_cast<int>(lesser(Index{kLanes}, count - first));
    for (Index n = 0; n < length; n += kLanes / 2) {
      Floats parts[kLanes];
#pragma GCC unroll 8
      for (int i = 0; i < kLanes / 2; i++) {
        const Complexes& value = values[fft.placeOf(n + i - delay)];
        parts[2 * i] = value.im, parts[2 * i + 1] = value.re;
      }
      transpose(parts);
      for (int lane = 0; lane < used; lane++) store(outputs[lane] + 2 * n, parts[lane], 2 * (length - n));
    }
  }
}

void correlateTemplates(Arguments& arguments) {
  constexpr Index kMostTemplates = 16;
  const BatchFft& fft = BatchFft::ofSize(arguments.integer());
  const Span<std::int32_t> offsets = arguments.ints();
  const float* spectra = arguments.floats().range(0, 2 * fft.size * kMostTemplates);
  const Span<float> samples = arguments.floats();
  const Index start = arguments.integer();
  const WindowLoader loadWindows(arguments, fft.size);
  const Span<float> profile = arguments.floats();
  require(offsets.size <= kMostTemplates && profile.size <= fft.size, "too many templates or lags");
  Complexes* values = scratch<Complexes, BatchFft>(2 * fft.size);
  Complexes* products = values + fft.size;

  for (Index first = 0; first < offsets.size; first += kLanes) {
    const float* windows[kLanes];
    for (int lane = 0; lane < kLanes; lane++) {
      windows[lane] =
          samples.range(2 * (start + offsets[symbolOfLane(first, lane, offsets.size)]), 2 * fft.size);
    }
    loadWindows(windows, values);
    fft.forward(values);
    for (int bin = 0; bin < fft.size; bin++) {
      const float* spectrum = spectra + 2 * bin * kMostTemplates + first;
      const Complexes product =
          timesConjugate(values[fft.placeOf(bin)], {load(spectrum), load(spectrum + kMostTemplates)});
      products[bin] = {product.im, product.re};
    }
    fft.forward(products);
    for (Index lag = 0; lag < profile.size; lag++) {
      const Complexes& value = products[fft.placeOf(lag)];
      profile[lag] += sumLanes(firstLanes(value.re * value.re + value.im * value.im, offsets.size - first));
    }
  }
}

const Kernel kernels[] = {{"demodulateSymbols", demodulateSymbols},
                          {"modulateSymbols", modulateSymbols},
                          {"correlateTemplates", correlateTemplates}};

}  // namespace
}  // namespace trislot
