// Offers the kernels to src/dsp/wasm-kernels.ts. Each array of a call gets a mirror in this memory, of which
// only the parts that the kernel asks for are copied in, and only those that it may write are copied out.
#include <algorithm>
#include <cstdlib>

#include "../kernels/kernel.h"

#define FROM_JAVASCRIPT(name) __attribute__((import_module("host"), import_name(name)))
#define TO_JAVASCRIPT(name) __attribute__((export_name(name)))

namespace trislot {

FROM_JAVASCRIPT("copyIn") void copyIn(int argument, int first, int end, void* mirror);
FROM_JAVASCRIPT("copyOut") void copyOut(int argument, int first, int end, void* mirror);
[[noreturn]] FROM_JAVASCRIPT("refuse") void throwRangeError(const char* what);

namespace {

// By Type.
constexpr int kElementBytes[] = {0, 4, 8, 4, 4, 1, 1, 0};
constexpr Index kMostMirrorBytes = Index{1} << 30;

struct Interval {
  Index first, end;
};

// For each argument: its Type, and its value or length.
double described[Arguments::kMost][2];
Argument arguments[Arguments::kMost];
Interval present[Arguments::kMost], written[Arguments::kMost];

Index mirrorBytes(const Argument& argument) {
  return (argument.size * kElementBytes[static_cast<int>(argument.type)] + 63) / 64 * 64;
}

// Pages that are never touched cost nothing.
char* mirrorMemory(Index bytes) {
  static char* memory = nullptr;
  static Index capacity = 0;
  require(bytes <= kMostMirrorBytes, "the arrays are too long for WebAssembly");
  if (bytes > capacity) {
    std::free(memory);
    capacity = std::min(2 * bytes, kMostMirrorBytes);
    memory = static_cast<char*>(std::aligned_alloc(64, capacity));
    if (!memory) capacity = 0, refuse("out of memory");
  }
  return memory;
}

Kernel* kernelAt(int index) {
  Kernel* kernel = Kernel::first;
  while (kernel && index-- > 0) kernel = kernel->next;
  return kernel;
}

}  // namespace

void refuse(const char* what) { throwRangeError(what); }

// There is one at a time, in `arguments`.
struct Call {};

const Argument& argumentOf(Call&, int index, bool) { return arguments[index]; }

void bringIn(const Argument& array, Index first, Index end, bool willWrite) {
  if (first == end) return;
  const int index = static_cast<int>(&array - arguments);
  Interval &held = present[index], &changed = written[index];
  if (held.first == held.end) held = {first, first};
  if (first < held.first) {
    copyIn(index, first, held.first, array.data);
    held.first = first;
  }
  if (end > held.end) {
    // A kernel that walks along an array would otherwise call for every step.
    const Index ahead = std::min(array.size, std::max(end, held.end + (held.end - held.first) / 2));
    copyIn(index, held.end, ahead, array.data);
    held.end = ahead;
  }
  if (!willWrite) return;
  if (changed.first == changed.end) changed = {first, end};
  changed = {std::min(changed.first, first), std::max(changed.end, end)};
}

TO_JAVASCRIPT("described") void* describedArguments() { return described; }
TO_JAVASCRIPT("kernelAt") Kernel* kernelByIndex(int index) { return kernelAt(index); }
TO_JAVASCRIPT("nameOf") const char* nameOf(const Kernel* kernel) { return kernel->name; }

TO_JAVASCRIPT("run") void run(const Kernel* kernel, int count) {
  require(count <= Arguments::kMost, "too many arguments");
  Index bytes = 0;
  for (int i = 0; i < count; i++) {
    const Type type = static_cast<Type>(static_cast<int>(described[i][0]));
    const Index size = type == Type::kNumber ? 0 : static_cast<Index>(described[i][1]);
    arguments[i] = {type, nullptr, size, described[i][1]};
    present[i] = written[i] = {0, 0};
    bytes += mirrorBytes(arguments[i]);
  }
  char* mirror = mirrorMemory(bytes);
  for (int i = 0; i < count; mirror += mirrorBytes(arguments[i++])) arguments[i].data = mirror;

  Call call;
  Arguments reader(call, count);
  kernel->run(reader);
  for (int i = 0; i < count; i++) {
    if (written[i].first < written[i].end) copyOut(i, written[i].first, written[i].end, arguments[i].data);
  }
}

}  // namespace trislot
