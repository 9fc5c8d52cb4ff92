// 5G NR's LDPC code, across the checks of a row. Specified by src/fec/ldpc/encoder.ts and decoder.ts, whose
// results these equal bit for bit.
#include "simd.h"

namespace trislot {
namespace {

// Sums are unsigned, so that they may wrap in the lanes past the last check, and for any arguments.
using Bytes = std::uint8_t __attribute__((vector_size(kVectorBytes)));
using SignedBytes = std::int8_t __attribute__((vector_size(kVectorBytes)));

constexpr int kMostLifting = 384, kMostColumns = 68, kMostDegree = 19, kCoreRows = 4, kManyEdges = 10;
constexpr std::uint8_t kLargestMessage = 31, kLargestBelief = 65, kCorrectionReach = 10;
// A column is followed by its first vector again, so that it can be read from any place in it.
constexpr int kColumnBytes = kMostLifting + 64;

TRISLOT_INLINE Bytes loadBytes(const void* from) {
  Bytes value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

// As floats, since Intel's processors store a vector of bytes more slowly.
TRISLOT_INLINE void storeBytes(void* to, Bytes value) {
  // In a `using`, clang ignores the alignment, and the store then faults.
  typedef float Unaligned __attribute__((vector_size(kVectorBytes), aligned(1), may_alias));
  *static_cast<Unaligned*>(to) = (Unaligned)value;
}
TRISLOT_INLINE Bytes everyLane(std::uint8_t value) { return Bytes{} + value; }

TRISLOT_INLINE Bytes magnitude(Bytes value) {
  using Chars [[maybe_unused]] = char __attribute__((vector_size(kVectorBytes)));
#if defined(__AVX512BW__) && !defined(__clang__)
  return (Bytes)__builtin_ia32_pabsb512_mask((Chars)value, Chars{}, ~0ull);
#elif defined(__AVX2__) && !defined(__clang__)
  return (Bytes)__builtin_ia32_pabsb256((Chars)value);
#else
  return lesser(value, -value);
#endif
}

TRISLOT_INLINE Bytes clamped(Bytes value, std::uint8_t largest) {
  const SignedBytes limit = (SignedBytes)everyLane(largest);
  return (Bytes)lesser(greater((SignedBytes)value, -limit), limit);
}

TRISLOT_INLINE Bytes boxPlus(Bytes a, Bytes b) {
  const Bytes low = lesser(a, b), reach = everyLane(kCorrectionReach);
  return low - ((lesser(a + b, reach) - lesser(greater(a, b) - low, reach) + 2) >> 2);
}

// target = change(first, second), over `count` bytes.
template <typename Change>
TRISLOT_INLINE void combine(void* target, const void* first, const void* second, int count, Change change) {
  const auto step = [&](int at, int size) {
    Bytes a{}, b{};
    std::memcpy(&a, static_cast<const char*>(first) + at, size);
    std::memcpy(&b, static_cast<const char*>(second) + at, size);
    const Bytes result = change(a, b);
    std::memcpy(static_cast<char*>(target) + at, &result, size);
  };
  int at = 0;
  for (; at + kVectorBytes <= count; at += kVectorBytes) step(at, kVectorBytes);
  if (at < count) step(at, count - at);
}

struct Block {
  explicit Block(Arguments& arguments)
      : lifting(static_cast<int>(arguments.integer(2, kMostLifting))),
        messageColumns(static_cast<int>(arguments.integer(1, kMostColumns))),
        columns(static_cast<int>(arguments.integer(messageColumns, kMostColumns))),
        messageBytes(static_cast<int>(arguments.integer(0, messageColumns * lifting / 8))),
        rows(arguments.ints().whole()),
        memory(scratch<std::uint8_t, Block>((kMostColumns + kMostDegree) * kColumnBytes)) {}

  // Checks every row, and returns the number of edges.
  Index countEdges(Index mostDegree) const {
    Index edges = 0;
    for (Index row = 0; row < rows.size; row += 1 + 2 * rows[row]) {
      require(rows[row] >= 1 && rows[row] <= mostDegree, "a row's degree is out of range");
      const std::int32_t* edge = rows.range(row + 1, 2 * rows[row]);
      for (int i = 0; i < rows[row]; i++, edge += 2)
        require(edge[0] >= 0 && edge[0] < columns && edge[1] >= 0 && edge[1] < lifting, "an edge is outside");
      edges += rows[row];
    }
    return edges;
  }

  std::uint8_t* column(int index) const { return memory + index * kColumnBytes; }
  void repeatStart(std::uint8_t* values) const { storeBytes(values + lifting, loadBytes(values)); }
  TRISLOT_INLINE int wrapped(int place) const { return place >= lifting ? place - lifting : place; }

  const int lifting, messageColumns, columns, messageBytes;
  const Span<const std::int32_t> rows;
  std::uint8_t* const memory;
};

void encodeLdpc(Arguments& arguments) {
  const Block block(arguments);
  const int lifting = block.lifting;
  block.countEdges(kCoreRows * kMostDegree);
  const std::uint8_t* message = arguments.bytes().range(0, block.messageBytes);
  std::uint8_t* bits = arguments.bytes().writable(0, block.columns * lifting);

  std::memset(bits, 0, block.columns * lifting);
  for (int i = 0; i < block.messageBytes; i++) {
    // Byte j of the product keeps bit j, and adding 127 carries that to its top.
    const std::uint64_t spread = (message[i] * 0x0101010101010101u) & 0x8040201008040201u;
    const std::uint64_t eight = ((spread + 0x7f7f7f7f7f7f7f7fu) >> 7) & 0x0101010101010101u;
    std::memcpy(bits + 8 * i, &eight, 8);
  }
  for (int column = 0; column < block.messageColumns; column++) {
    std::memcpy(block.column(column), bits + column * lifting, lifting);
    block.repeatStart(block.column(column));
  }
  for (Index row = 0; row < block.rows.size; row += 1 + 2 * block.rows[row]) {
    const std::int32_t *first = &block.rows[row + 1], *last = first + 2 * (block.rows[row] - 1);
    std::uint8_t* unknown = block.column(last[0]);
    for (int at = 0; at < lifting; at += kVectorBytes) {
      Bytes sum{};
      for (const std::int32_t* edge = first; edge < last; edge += 2)
        sum ^= loadBytes(block.column(edge[0]) + block.wrapped(edge[1] + at));
      storeBytes(unknown + at, sum);
    }
    block.repeatStart(unknown);
    std::memcpy(bits + last[0] * lifting, unknown, lifting);
  }
}

// Each column's beliefs stay in the order of the row that last wrote them, so only reading needs a shift. A
// row writes to spare columns, and those that it read become the spares.
class Decoder {
 public:
  explicit Decoder(const Block& block) : block_(block) {
    for (int column = 0; column < block.columns; column++) columns_[column] = block.column(column);
    for (int spare = 0; spare < kMostDegree; spare++) spares_[spare] = block.column(block.columns + spare);
  }

  void iterate(Bytes* messages) {
    // The base graphs have only these degrees.
    using Update = Bytes* (Decoder::*)(const std::int32_t*, Bytes*);
    static constexpr Update kUpdates[] = {
        &Decoder::updateRow<3>, &Decoder::updateRow<4>, &Decoder::updateRow<5>, &Decoder::updateRow<6>,
        &Decoder::updateRow<7>, &Decoder::updateRow<8>, &Decoder::updateRow<9>, &Decoder::updateRow<10>};
    for (Index row = 0; row < block_.rows.size; row += 1 + 2 * block_.rows[row]) {
      const int degree = block_.rows[row];
      require(degree == kMostDegree || (degree >= 3 && degree <= 10), "no base graph has such a row");
      const Update update = degree == kMostDegree ? &Decoder::updateRow<kMostDegree> : kUpdates[degree - 3];
      messages = (this->*update)(&block_.rows[row + 1], messages);
    }
  }

  // The vector of a column that a row with this shift takes for its checks from `first` on.
  Bytes read(int column, int shift, int first) const {
    return loadBytes(columns_[column] + block_.wrapped(startOf(column, shift) + first));
  }

  bool isCoreSatisfied() const {
    Index row = 0;
    for (int count = 0; count < kCoreRows && row < block_.rows.size;
         count++, row += 1 + 2 * block_.rows[row]) {
      for (int at = 0; at < block_.lifting; at += kVectorBytes) {
        Bytes signs{};
        for (Index edge = row + 1; edge <= row + 2 * block_.rows[row]; edge += 2) {
          signs ^= read(block_.rows[edge], block_.rows[edge + 1], at);
        }
        std::uint8_t lanes[2 * kVectorBytes];
        storeBytes(lanes, signs);
        storeBytes(lanes + lesser(kVectorBytes, block_.lifting - at), Bytes{});
        std::uint64_t words[kVectorBytes / 8], any = 0;
        std::memcpy(words, lanes, sizeof words);
        for (std::uint64_t word : words) any |= word;
        if (any & 0x8080808080808080u) return false;
      }
    }
    return true;
  }

 private:
  int startOf(int column, int shift) const {
    return block_.wrapped(shift - shifts_[column] + block_.lifting);
  }

  // Returns where the next row's messages start.
  template <int kDegree>
  Bytes* updateRow(const std::int32_t* edges, Bytes* messages) {
    const int lifting = block_.lifting;
    const std::uint8_t* sources[kDegree];
    std::uint8_t* targets[kDegree];
    int wrapsAt[kDegree];
    for (int edge = 0; edge < kDegree; edge++) {
      const int column = edges[2 * edge], shift = edges[2 * edge + 1], start = startOf(column, shift);
      sources[edge] = columns_[column] + start, wrapsAt[edge] = lifting - start,
      targets[edge] = spares_[edge];
      std::swap(columns_[column], spares_[edge]);
      shifts_[column] = shift;
    }
    for (int at = 0; at < lifting; at += kVectorBytes, messages += kDegree) {
      Bytes inputs[kDegree], least = everyLane(255), second = least, third = least, signs{};
#pragma GCC unroll 19
      for (int edge = 0; edge < kDegree; edge++) {
        inputs[edge] = loadBytes(sources[edge] + (at >= wrapsAt[edge] ? at - lifting : at)) - messages[edge];
        const Bytes size = magnitude(inputs[edge]);
        signs ^= inputs[edge];
        third = edge < 2 ? third : edge == 2 ? greater(second, size) : lesser(third, greater(second, size));
        second = edge < 1 ? second : edge == 1 ? greater(least, size) : lesser(second, greater(least, size));
        least = edge == 0 ? size : lesser(least, size);
      }
      Bytes toWeakest = boxPlus(second, third);
      if (kDegree >= kManyEdges) toWeakest = greater(toWeakest, everyLane(1)) - 1;
      const Bytes toOthers = lesser(boxPlus(least, toWeakest), everyLane(kLargestMessage));
      toWeakest = lesser(toWeakest, everyLane(kLargestMessage));
#pragma GCC unroll 19
      for (int edge = 0; edge < kDegree; edge++) {
        const Bytes value = inputs[edge], size = magnitude(value) == least ? toWeakest : toOthers;
        const Bytes sum = (SignedBytes)(signs ^ value) < 0 ? value - size : value + size;
        const Bytes belief = clamped(sum, kLargestBelief);
        storeBytes(targets[edge] + at, belief);
        storeBytes(messages + edge, belief - value);
      }
    }
    for (std::uint8_t* target : targets) storeBytes(target + lifting, loadBytes(target));
    return messages;
  }

  const Block& block_;
  std::uint8_t *columns_[kMostColumns], *spares_[kMostDegree];
  int shifts_[kMostColumns] = {};
};

void decodeLdpc(Arguments& arguments) {
  const Block block(arguments);
  const int lifting = block.lifting, bits = block.columns * lifting, messageBits = 8 * block.messageBytes;
  const std::int8_t* soft = arguments.signedBytes().range(0, bits);
  std::int8_t* extrinsics = arguments.signedBytes().writable(0, bits);
  const Index messageCount = block.countEdges(kMostDegree) * ((lifting + 63) / 64 * 64);
  std::int8_t* room = arguments.signedBytes().writable(0, messageCount + 64);
  Bytes* messages = reinterpret_cast<Bytes*>(room + -reinterpret_cast<std::uintptr_t>(room) % 64);
  const Index mostIterations = arguments.integer(0, 200);
  const bool stopsEarly = arguments.integer(0, 1);
  std::int32_t* outcome = arguments.ints().writable(0, 3);
  std::uint8_t* message = arguments.bytes().writable(0, block.messageBytes);

  std::uint8_t* beliefs = scratch<std::uint8_t, Decoder>(bits + kVectorBytes);
  combine(beliefs, soft, extrinsics, bits, [](Bytes channel, Bytes extrinsic) {
    return clamped(clamped(channel, kLargestMessage) + extrinsic, kLargestBelief);
  });
  std::memset(beliefs + messageBits, kLargestBelief, block.messageColumns * lifting - messageBits);
  for (int column = 0; column < block.columns; column++) {
    for (int at = 0; at < lifting; at += kVectorBytes)
      storeBytes(block.column(column) + at, loadBytes(beliefs + column * lifting + at));
    block.repeatStart(block.column(column));
  }

  Decoder decoder(block);
  bool isSatisfied = false;
  int iterations = 0;
  for (; iterations < mostIterations && !(isSatisfied && stopsEarly); iterations++) {
    decoder.iterate(messages);
    isSatisfied = decoder.isCoreSatisfied();
  }

  for (int column = 0; column < block.columns; column++) {
    for (int at = 0; at < lifting; at += kVectorBytes)
      storeBytes(beliefs + column * lifting + at, decoder.read(column, 0, at));
  }
  combine(extrinsics, beliefs, soft, bits,
          [](Bytes belief, Bytes channel) { return belief - clamped(channel, kLargestMessage); });
  int confidence = 0;
  for (int i = 0; i < block.messageBytes; i++) message[i] = signsOfEight(beliefs + 8 * i);
  combine(beliefs, beliefs, beliefs, messageBits, [](Bytes belief, Bytes) { return magnitude(belief); });
  for (int bit = 0; bit < messageBits; bit++) confidence += beliefs[bit];
  outcome[0] = iterations, outcome[1] = isSatisfied, outcome[2] = confidence;
}

const Kernel kernels[] = {{"encodeLdpc", encodeLdpc}, {"decodeLdpc", decodeLdpc}};

}  // namespace
}  // namespace trislot
