// What a kernel sees of its caller: checked views of typed arrays, and numbers. The order of a long
// list is set by the adapter beside its specification. docs/algorithms.md has the equations and references.
#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace trislot {

using Index = std::int64_t;

// Becomes a RangeError in JavaScript.
inline void require(bool holds, const char* what) {
  if (__builtin_expect(!holds, 0)) throw std::invalid_argument(what);
}

template <typename T>
struct Span {
  T* data;
  Index size;

  T& operator[](Index i) const { return data[i]; }

  // The checked way to a pointer: `count` elements from `first`.
  T* range(Index first, Index count) const {
    require(first >= 0 && count >= 0 && first <= size && count <= size - first, "an array is too short");
    return data + first;
  }
};

enum class Type { kNumber, kFloat32, kFloat64, kInt32, kUint32, kInt8, kUint8, kOther };

// Hands out a call's arguments in order.
class Arguments {
 public:
  static constexpr int kMost = 20;
  struct Value {
    Type type;
    void* data;
    Index size;
    double number;
  };

  Arguments(const Value* values, int count) : next_(values), end_(values + count) {}

  Span<float> floats() { return array<float>(Type::kFloat32); }
  Span<double> doubles() { return array<double>(Type::kFloat64); }
  Span<std::int32_t> ints() { return array<std::int32_t>(Type::kInt32); }
  Span<std::uint32_t> unsignedInts() { return array<std::uint32_t>(Type::kUint32); }
  Span<std::int8_t> signedBytes() { return array<std::int8_t>(Type::kInt8); }
  Span<std::uint8_t> bytes() { return array<std::uint8_t>(Type::kUint8); }
  Span<std::uint8_t> anyBytes() {
    return array<std::uint8_t>(next_ != end_ && next_->type == Type::kInt8 ? Type::kInt8 : Type::kUint8);
  }
  double number() { return take(Type::kNumber).number; }

  // The default bound keeps the product of two integers far from overflow.
  Index integer(Index least = 0, Index most = Index{1} << 30) {
    const double value = number();
    require(value >= least && value <= most && value == static_cast<Index>(value),
            "a number is out of range");
    return static_cast<Index>(value);
  }

 private:
  const Value& take(Type type) {
    require(next_ != end_ && next_->type == type, "an argument is missing or has the wrong type");
    return *next_++;
  }

  template <typename T>
  Span<T> array(Type type) {
    const Value& value = take(type);
    return {static_cast<T*>(value.data), value.size};
  }

  const Value* next_;
  const Value* end_;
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
