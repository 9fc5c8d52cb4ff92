// Serves the kernels over standard input and output, so that a build for another processor can be tested
// under an emulator without Node running there. test/ports/remote-kernels.ts is the other end.
//
// A call is a name, and for each argument its Type and its value or length, then an array's bytes. The answer
// is the cause of a refusal, empty if there was none, and then every array again. A text is its length and
// its bytes.
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "../../native/kernels/kernel.h"

void trislot::refuse(const char* what) { throw std::invalid_argument(what); }

struct trislot::Call {
  const Argument* arguments;
};

const trislot::Argument& trislot::argumentOf(Call& call, int index, bool) { return call.arguments[index]; }

namespace {

constexpr int kElementBytes[] = {0, 4, 8, 4, 4, 1, 1, 0};

void receive(void* to, std::size_t bytes) {
  if (std::fread(to, 1, bytes, stdin) != bytes) std::exit(0);
}

double receiveNumber() {
  double value;
  receive(&value, sizeof value);
  return value;
}

struct alignas(64) Line {
  char bytes[64];
};

}  // namespace

int main() {
  using namespace trislot;
  for (;;) {
    std::string name(static_cast<std::size_t>(receiveNumber()), ' ');
    receive(name.data(), name.size());
    std::vector<Argument> arguments(static_cast<std::size_t>(receiveNumber()));
    std::vector<std::vector<Line>> memory;
    const auto bytesOf = [](const Argument& one) {
      return one.size * kElementBytes[static_cast<int>(one.type)];
    };
    for (Argument& one : arguments) {
      one.type = static_cast<Type>(static_cast<int>(receiveNumber()));
      one.number = receiveNumber();
      one.size = one.type == Type::kNumber ? 0 : static_cast<Index>(one.number);
      one.data = memory.emplace_back(bytesOf(one) / sizeof(Line) + 1).data();
      receive(one.data, bytesOf(one));
    }
    std::string refusal = "no such kernel";
    for (Kernel* kernel = Kernel::first; kernel; kernel = kernel->next) {
      if (name != kernel->name) continue;
      try {
        Call call{arguments.data()};
        Arguments reader(call, static_cast<int>(arguments.size()));
        kernel->run(reader);
        refusal.clear();
      } catch (const std::invalid_argument& error) {
        refusal = error.what();
      }
    }
    const double length = static_cast<double>(refusal.size());
    std::fwrite(&length, sizeof length, 1, stdout);
    std::fwrite(refusal.data(), 1, refusal.size(), stdout);
    for (const Argument& one : arguments) std::fwrite(one.data, 1, bytesOf(one), stdout);
    std::fflush(stdout);
  }
}
