// The four pilots of 802.11, one to a lane. Specified by src/waveforms/wifi/receiver/pilots.ts.
#include <cmath>

#include "simd.h"

namespace trislot {
namespace {

constexpr int kPilots = 4, kPilotStride = 16, kResponseStride = 64, kMostStreams = 2;
using Pilots = float __attribute__((vector_size(kPilots * sizeof(float))));

TRISLOT_INLINE Pilots loadPilots(const float* from) {
  Pilots value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

// With zeros to the end of the plane.
TRISLOT_INLINE void storePilots(float* to, Pilots value) {
  std::memset(to, 0, kPilotStride * sizeof(float));
  std::memcpy(to, &value, sizeof value);
}

void turnPilots(Arguments& arguments) {
  const Index rxAntennas = arguments.integer(1, 64), streams = arguments.integer(1, kMostStreams);
  const Index symbols = arguments.integer(), rowLength = 2 * kPilotStride * rxAntennas;
  const std::int32_t* columns = arguments.ints().range(0, kPilots);
  const float* signs = arguments.floats().range(0, symbols * streams * kPilots);
  const Span<const float> responses = arguments.floats().whole();
  float* rows = arguments.floats().writable(0, rowLength * (symbols + 1));
  double* energies = arguments.doubles().writable(0, 2);

  Pilots seen{}, predicted{};
  for (Index rx = 0; rx < rxAntennas; rx++, rows += 2 * kPilotStride) {
    Pilots pathRe[kMostStreams]{}, pathIm[kMostStreams]{}, sizes{};
    for (Index stream = 0; stream < streams; stream++) {
      for (int pilot = 0; pilot < kPilots; pilot++) {
        const float* path = responses.range(2 * kResponseStride * (rx * streams + stream) + columns[pilot],
                                            kResponseStride + 1);
        pathRe[stream][pilot] = path[0], pathIm[stream][pilot] = path[kResponseStride];
      }
    }
    for (Index symbol = 0; symbol < symbols; symbol++) {
      Pilots re{}, im{};
      for (Index stream = 0; stream < streams; stream++) {
        const Pilots sign = loadPilots(signs + (symbol * streams + stream) * kPilots);
        re += sign * pathRe[stream], im += sign * pathIm[stream];
      }
      const Pilots power = re * re + im * im;
      // LEAST_SIZE of the specification.
      const Pilots size =
          Pilots{std::sqrt(power[0]), std::sqrt(power[1]), std::sqrt(power[2]), std::sqrt(power[3])} + 1e-9f;
      float* row = rows + rowLength * (symbol + 1);
      const Pilots seenRe = loadPilots(row) / size, seenIm = loadPilots(row + kPilotStride) / size;
      const Pilots turnedRe = seenRe * re + seenIm * im, turnedIm = seenIm * re - seenRe * im;
      storePilots(row, turnedRe), storePilots(row + kPilotStride, turnedIm);
      sizes += size, predicted += size * size, seen += turnedRe * turnedRe + turnedIm * turnedIm;
    }
    storePilots(rows, sizes / static_cast<float>(greater(symbols, Index{1})));
    storePilots(rows + kPilotStride, Pilots{});
  }
  energies[0] = energies[1] = 0;
  for (int pilot = 0; pilot < kPilots; pilot++) energies[0] += seen[pilot], energies[1] += predicted[pilot];
}

const Kernel kernel("turnPilots", turnPilots);

}  // namespace
}  // namespace trislot
