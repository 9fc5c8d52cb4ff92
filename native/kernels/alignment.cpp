// Where an array lies in memory, which JavaScript cannot see. Used by src/dsp/planes.ts.
#include "kernel.h"

namespace trislot {
namespace {

void floatsToCacheLine(Arguments& arguments) {
  const auto address = reinterpret_cast<std::uintptr_t>(arguments.floats().range(0, 0));
  *arguments.ints().writable(0, 1) = static_cast<std::int32_t>(-address % 64 / sizeof(float));
}

const Kernel kernel("floatsToCacheLine", floatsToCacheLine);

}  // namespace
}  // namespace trislot
