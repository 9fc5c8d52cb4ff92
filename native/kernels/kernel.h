// What a kernel sees of its caller: checked views of typed arrays, and numbers. The order of a long
// list is set by the adapter beside its specification. docs/algorithms.md has the equations and references.
#pragma once

#include <cstddef>
#include <cstdint>

namespace trislot {

using Index = std::int64_t;

// Becomes a RangeError in JavaScript. Each host defines it.
[[noreturn]] void refuse(const char* what);

inline void require(bool holds, const char* what) {
  if (__builtin_expect(!holds, 0)) refuse(what);
}

inline void requireInside(Index first, Index count, Index size) {
  require(first >= 0 && count >= 0 && first <= size && count <= size - first, "an array is too short");
}

template <typename T>
struct Span {
  T* data;
  Index size;

  T& operator[](Index i) const { return data[i]; }

  T* range(Index first, Index count) const {
    requireInside(first, count, size);
    return data + first;
  }
};

enum class Type { kNumber, kFloat32, kFloat64, kInt32, kUint32, kInt8, kUint8, kOther };

struct Argument {
  Type type;
  void* data;
  Index size;
  double number;
};

// WebAssembly cannot reach the caller's arrays, so its host copies what is asked for, in and out.
#if defined(__wasm__)
void bringIn(const Argument& array, Index first, Index end, bool willWrite);
#else
inline void bringIn(const Argument&, Index, Index, bool) {}
#endif

// One of the caller's arrays. These checked ways are the only ones to its elements.
template <typename T>
class Array {
 public:
  explicit Array(const Argument& argument) : size(argument.size), argument_(argument) {}

  const T* range(Index first, Index count) const { return reach(first, count, false); }
  T* writable(Index first, Index count) const { return reach(first, count, true); }
  Span<const T> whole() const { return {range(0, size), size}; }
  Span<T> wholeWritable() const { return {writable(0, size), size}; }

  const Index size;

 private:
  T* reach(Index first, Index count, bool willWrite) const {
    requireInside(first, count, size);
    bringIn(argument_, first, first + count, willWrite);
    return static_cast<T*>(argument_.data) + first;
  }

  const Argument& argument_;
};

// A call as its host holds it. Saying what is expected spares the host a question, but may be wrong.
struct Call;
const Argument& argumentOf(Call& call, int index, bool expectsNumber);

// Hands out a call's arguments in order.
class Arguments {
 public:
  static constexpr int kMost = 20;

  Arguments(Call& call, int count) : call_(call), count_(count) {}

  Array<float> floats() { return array<float>(Type::kFloat32); }
  Array<double> doubles() { return array<double>(Type::kFloat64); }
  Array<std::int32_t> ints() { return array<std::int32_t>(Type::kInt32); }
  Array<std::uint32_t> unsignedInts() { return array<std::uint32_t>(Type::kUint32); }
  Array<std::int8_t> signedBytes() { return array<std::int8_t>(Type::kInt8); }
  Array<std::uint8_t> bytes() { return array<std::uint8_t>(Type::kUint8); }
  Array<std::uint8_t> anyBytes() { return Array<std::uint8_t>(take(Type::kUint8, Type::kInt8)); }
  double number() { return take(Type::kNumber, Type::kNumber).number; }

  // The default bound keeps the product of two integers far from overflow.
  __attribute__((noinline)) Index integer(Index least = 0, Index most = Index{1} << 30) {
    const double value = number();
    require(value >= least && value <= most && value == static_cast<Index>(value),
            "a number is out of range");
    return static_cast<Index>(value);
  }

 private:
  __attribute__((noinline)) const Argument& take(Type type, Type otherType) {
    require(next_ < count_, "an argument is missing");
    const Argument& argument = argumentOf(call_, next_++, type == Type::kNumber);
    require(argument.type == type || argument.type == otherType, "an argument has the wrong type");
    return argument;
  }

  template <typename T>
  Array<T> array(Type type) {
    return Array<T>(take(type, type));
  }

  Call& call_;
  const int count_;
  int next_ = 0;
};

// A static Kernel in any source file exports `run` under `name`. Results go into the caller's arrays.
struct Kernel {
  Kernel(const char* name, void (*run)(Arguments&)) : name(name), run(run), next(first) { first = this; }

  const char* name;
  void (*run)(Arguments&);
  Kernel* next;
  static inline Kernel* first = nullptr;
};

}  // namespace trislot
