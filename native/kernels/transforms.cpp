// OFDM symbols to and from samples: many short ones across symbols, others one at a time.
// Specified by src/ofdm/transforms.ts and src/ofdm/synchronisation/training-correlator.ts, which use a
// library's transform. Here an inverse is a forward transform with real and imaginary parts exchanged.
#include "long_fft.h"
#include "row_writer.h"

namespace trislot {
namespace {

// Spare lanes of the last batch repeat its last symbol, so they read and write nothing new.
TRISLOT_INLINE Index symbolOfLane(Index first, int lane, Index count) {
  return lesser(first + lane, count - 1);
}

// A long transform's bins, as two planes with room to read a vector past the last.
class Spectrum {
 public:
  explicit Spectrum(int size)
      : size_(size), re_(scratch<float, Spectrum>(2 * (size + kLanes))), im_(re_ + size + kLanes) {}

  void assign(const Complexes* values) {
    for (int n = 0; n < size_ + kLanes; n += kLanes)
      store(re_ + n, values[(n & (size_ - 1)) / kLanes].re),
          store(im_ + n, values[(n & (size_ - 1)) / kLanes].im);
  }

  // `count` bins, which nearly always follow one another.
  TRISLOT_INLINE Complexes gather(const std::int32_t* bins, Index count) const {
    if (areAdjacent(bins, count)) return run(bins[0]);
    float re[kLanes] = {}, im[kLanes] = {};
    for (int lane = 0; lane < lesser(count, Index{kLanes}); lane++)
      re[lane] = re_[bins[lane] & (size_ - 1)], im[lane] = im_[bins[lane] & (size_ - 1)];
    return {load(re), load(im)};
  }

  TRISLOT_INLINE Complexes run(Index first) const {
    return {load(re_ + (first & (size_ - 1))), load(im_ + (first & (size_ - 1)))};
  }

  void clear() { std::memset(re_, 0, 2 * (size_ + kLanes) * sizeof(float)); }

  TRISLOT_INLINE void scatter(const std::int32_t* bins, Index count, Complexes values) {
    const int first = bins[0] & (size_ - 1);
    if (areAdjacent(bins, count) && first + kLanes <= size_)
      return store(re_ + first, values.re), store(im_ + first, values.im);
    for (int lane = 0; lane < lesser(count, Index{kLanes}); lane++)
      re_[bins[lane] & (size_ - 1)] = values.re[lane], im_[bins[lane] & (size_ - 1)] = values.im[lane];
  }

 private:
  // Subcarriers rise, so the two ends tell.
  static bool areAdjacent(const std::int32_t* bins, Index count) {
    return count >= kLanes && Index{bins[kLanes - 1]} - bins[0] == kLanes - 1;
  }

  int size_;
  float *re_, *im_;
};

void demodulateSymbols(Arguments& arguments) {
  const BatchFft& fft = BatchFft::ofSize(arguments.integer());
  const Span<const std::int32_t> subcarriers = arguments.ints().whole();
  const Index count = arguments.integer(), columns = subcarriers.size;
  const std::int32_t* places = arguments.ints().range(0, 2 * count);
  const float* turns = arguments.floats().range(0, 2 * count);
  const Array<float> samples = arguments.floats();
  WindowLoader loadWindows(arguments, fft.size);
  const float mirrorRe = static_cast<float>(arguments.number());
  loadWindows.setMirror(mirrorRe, static_cast<float>(arguments.number()));
  const Array<float> planes = arguments.floats();
  const Index imagOffset = arguments.integer();
  Complexes* values = scratch<Complexes, BatchFft>(fft.size);

  if (isBetterAlone(fft.size, count)) {
    Spectrum spectrum(fft.size);
    for (Index symbol = 0; symbol < count; symbol++) {
      loadWindows(samples.range(2 * Index{places[2 * symbol]}, 2 * fft.size), values);
      LongFft::ofSize(fft.size).forward(values, values + fft.size / kLanes);
      spectrum.assign(values + fft.size / kLanes);
      float* row = planes.writable(places[2 * symbol + 1], imagOffset + columns);
      for (Index column = 0; column < columns; column += kLanes) {
        const Index left = columns - column;
        const Floats k = __builtin_convertvector(
            (Ints)load(reinterpret_cast<const float*>(&subcarriers[column]), left), Floats);
        const Complexes value = spectrum.gather(&subcarriers[column], left) *
                                phasor(-turns[2 * symbol] - turns[2 * symbol + 1] * k);
        store(row + column, value.re, left), store(row + column + imagOffset, value.im, left);
      }
    }
    return;
  }
  const auto runBatches = [&](const auto& writeRows) {
    for (Index first = 0; first < count; first += kLanes) {
      const float* windows[kLanes];
      float* rows[kLanes];
      float phases[kLanes], slopes[kLanes];
      for (int lane = 0; lane < kLanes; lane++) {
        const Index symbol = symbolOfLane(first, lane, count);
        windows[lane] = samples.range(2 * Index{places[2 * symbol]}, 2 * fft.size);
        rows[lane] = planes.writable(places[2 * symbol + 1], imagOffset + columns);
        phases[lane] = -turns[2 * symbol], slopes[lane] = -turns[2 * symbol + 1];
      }
      loadWindows(windows, values);
      fft.forward(values);
      writeRows(values, load(phases), load(slopes), rows, imagOffset);
    }
  };
  require(columns >= 4, "too few subcarriers");
  constexpr int kWidestTile = kLanes > 8 ? 8 : 4;
  if (columns >= kWidestTile) return runBatches(RowWriter<kWidestTile>(fft, subcarriers));
  runBatches(RowWriter<4>(fft, subcarriers));
}

void modulateSymbols(Arguments& arguments) {
  const BatchFft& fft = BatchFft::ofSize(arguments.integer());
  const Span<const std::int32_t> subcarriers = arguments.ints().whole();
  const Index count = arguments.integer(), columns = subcarriers.size;
  const std::int32_t* places = arguments.ints().range(0, 2 * count);
  const Array<float> planes = arguments.floats();
  const Index imagOffset = arguments.integer();
  const float gain = static_cast<float>(arguments.number());
  const Index delay = arguments.integer(-(1 << 20), 1 << 20), length = arguments.integer();
  const Array<float> samples = arguments.floats();
  Complexes* values = scratch<Complexes, BatchFft>(fft.size);

  if (isBetterAlone(fft.size, count)) {
    Spectrum spectrum(fft.size);
    for (Index symbol = 0; symbol < count; symbol++) {
      const float* row = planes.range(places[2 * symbol + 1], imagOffset + columns);
      float* output = samples.writable(2 * Index{places[2 * symbol]}, 2 * length);
      spectrum.clear();
      for (Index column = 0; column < columns; column += kLanes) {
        const Index left = columns - column;
        spectrum.scatter(&subcarriers[column], left,
                         {gain * load(row + column + imagOffset, left), gain * load(row + column, left)});
      }
      for (int bin = 0; bin < fft.size; bin += kLanes) values[bin / kLanes] = spectrum.run(bin);
      LongFft::ofSize(fft.size).forward(values, values + fft.size / kLanes);
      spectrum.assign(values + fft.size / kLanes);
      for (Index n = 0; n < length; n += kLanes) {
        const Complexes value = spectrum.run(n - delay);
        store(output + 2 * n, shuffle<Zip<0>>(value.im, value.re), 2 * (length - n));
        if (2 * (length - n) > kLanes)
          store(output + 2 * n + kLanes, shuffle<Zip<1>>(value.im, value.re), 2 * (length - n) - kLanes);
      }
    }
    return;
  }
  for (Index first = 0; first < count; first += kLanes) {
    float* outputs[kLanes];
    const float* rows[kLanes];
    for (int lane = 0; lane < kLanes; lane++) {
      const Index symbol = symbolOfLane(first, lane, count);
      outputs[lane] = samples.writable(2 * Index{places[2 * symbol]}, 2 * length);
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
  const int size = BatchFft::ofSize(arguments.integer()).size, vectors = size / kLanes;
  const LongFft& fft = LongFft::ofSize(size);
  const Span<const std::int32_t> offsets = arguments.ints().whole();
  const float* spectra = arguments.floats().range(0, 2 * size * offsets.size);
  const Array<float> samples = arguments.floats();
  const Index start = arguments.integer();
  const WindowLoader loadWindow(arguments, size);
  const Span<float> profile = arguments.floats().wholeWritable();
  require(profile.size <= size, "too many lags");
  Complexes* input = scratch<Complexes, BatchFft>(3 * vectors);
  Complexes *spectrum = input + vectors, *output = spectrum + vectors;

  for (Index which = 0; which < offsets.size; which++, spectra += 2 * size) {
    if (which == 0 || offsets[which] != offsets[which - 1]) {
      loadWindow(samples.range(2 * (start + offsets[which]), 2 * size), input);
      fft.forward(input, spectrum);
    }
    for (int v = 0; v < vectors; v++) {
      const Complexes product = timesConjugate(spectrum[v], loadInterleaved(spectra + 2 * v * kLanes));
      input[v] = {product.im, product.re};
    }
    fft.forward(input, output);
    for (Index lag = 0; lag < profile.size; lag += kLanes) {
      const Complexes& value = output[lag / kLanes];
      store(&profile[lag],
            load(&profile[lag], profile.size - lag) + value.re * value.re + value.im * value.im,
            profile.size - lag);
    }
  }
}

const Kernel kernels[] = {{"demodulateSymbols", demodulateSymbols},
                          {"modulateSymbols", modulateSymbols},
                          {"correlateTemplates", correlateTemplates}};

}  // namespace
}  // namespace trislot
