// 5G NR's LDPC code, across the checks of a row. Specified by src/fec/ldpc/encoder.ts and decoder.ts, whose
// results these equal bit for bit.
#include "simd.h"

namespace trislot {
namespace {

// Sums are unsigned, so that they may wrap in the lanes past the last check, and for any arguments.
using Bytes = std::uint8_t __attribute__((vector_size(kVectorBytes)));
using SignedBytes = std::int8_t __attribute__((vector_size(kVectorBytes)));

constexpr int kMostLifting = 384, kMostColumns = 68, kMostDegree = 19, kCoreRows = 4, kManyEdges = 10;
constexpr int kMostVectors = kMostLifting / kVectorBytes;
constexpr std::uint8_t kLargestMessage = 31, kLargestBelief = 65, kCertain = 60;
// A column is followed by its first vector again, so that it can be read from any place in it.
constexpr int kColumnBytes = kMostLifting + 64;

TRISLOT_INLINE Bytes loadBytes(const void* from) {
  Bytes value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

TRISLOT_INLINE void storeBytes(void* to, Bytes value) { std::memcpy(to, &value, sizeof value); }
TRISLOT_INLINE Bytes everyLane(std::uint8_t value) { return Bytes{} + value; }
TRISLOT_INLINE Bytes magnitude(Bytes value) { return lesser(value, -value); }

TRISLOT_INLINE Bytes clamped(Bytes value, std::uint8_t largest) {
  const SignedBytes limit = (SignedBytes)everyLane(largest);
  return (Bytes)lesser(greater((SignedBytes)value, -limit), limit);
}

// A comparison gives −1 where it holds.
TRISLOT_INLINE Bytes minusCorrection(Bytes value) {
  const SignedBytes x = (SignedBytes)value;
  return (Bytes)(x < 1) + (Bytes)(x < 4) + (Bytes)(x < 9);
}

TRISLOT_INLINE Bytes boxPlus(Bytes a, Bytes b) {
  const Bytes low = lesser(a, b);
  const Bytes sum = low + minusCorrection(greater(a, b) - low) - minusCorrection(a + b);
  return (Bytes)greater((SignedBytes)sum, SignedBytes{});
}

struct Block {
  explicit Block(Arguments& arguments)
      : lifting(static_cast<int>(arguments.integer(2, kMostLifting))),
        messageColumns(static_cast<int>(arguments.integer(1, kMostColumns))),
        columns(static_cast<int>(arguments.integer(messageColumns, kMostColumns))),
        messageBytes(static_cast<int>(arguments.integer(0, messageColumns * lifting / 8))),
        vectors((lifting + kVectorBytes - 1) / kVectorBytes),
        rows(arguments.ints()),
        memory(scratch<std::uint8_t, Block>(kMostColumns * kColumnBytes)) {}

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

  const int lifting, messageColumns, columns, messageBytes, vectors;
  const Span<std::int32_t> rows;
  std::uint8_t* const memory;
};

void encodeLdpc(Arguments& arguments) {
  const Block block(arguments);
  const int lifting = block.lifting;
  block.countEdges(kCoreRows * kMostDegree);
  const std::uint8_t* message = arguments.bytes().range(0, block.messageBytes);
  std::uint8_t* bits = arguments.bytes().range(0, block.columns * lifting);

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

// Each column's beliefs stay in the order of the row that last wrote them, so only reading needs a shift.
class Decoder {
 public:
  explicit Decoder(const Block& block) : block_(block), stride_((block.lifting + 63) / 64 * 64) {}

  void iterate(std::int8_t* messages) {
    for (Index row = 0; row < block_.rows.size; row += 1 + 2 * block_.rows[row]) {
      updateRow(block_.rows[row], &block_.rows[row + 1], messages);
      messages += block_.rows[row] * stride_;
    }
  }

  bool isCoreSatisfied() const {
    Index row = 0;
    for (int count = 0; count < kCoreRows && row < block_.rows.size;
         count++, row += 1 + 2 * block_.rows[row]) {
      for (int at = 0; at < block_.lifting; at += kVectorBytes) {
        Bytes signs{};
        for (Index edge = row + 1; edge <= row + 2 * block_.rows[row]; edge += 2) {
          const int column = block_.rows[edge];
          signs ^=
              loadBytes(block_.column(column) + block_.wrapped(startOf(column, block_.rows[edge + 1]) + at));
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

  // Where a column holds the bit that a row with this shift takes first.
  int startOf(int column, int shift) const {
    return block_.wrapped(shift - shifts_[column] + block_.lifting);
  }

 private:
  void updateRow(int degree, const std::int32_t* edges, std::int8_t* messages) {
    const int vectors = block_.vectors, lifting = block_.lifting, stride = stride_;
    std::uint8_t* columns[kMostDegree];
    int starts[kMostDegree];
    for (int edge = 0; edge < degree; edge++) {
      const int column = edges[2 * edge], shift = edges[2 * edge + 1];
      columns[edge] = block_.column(column), starts[edge] = startOf(column, shift), shifts_[column] = shift;
    }
    struct Verdict {
      Bytes least, toWeakest, toOthers, signs;
    } verdicts[kMostVectors];
    Bytes inputs[kMostVectors * kMostDegree];

    Bytes* input = inputs;
    for (int v = 0; v < vectors; v++) {
      Bytes least = everyLane(kCertain), second = least, third = least, signs{};
      const std::int8_t* old = messages + v * kVectorBytes;
      for (int edge = 0; edge < degree; edge++, old += stride) {
        int place = starts[edge] + v * kVectorBytes;
        if (place >= lifting) place -= lifting;
        const Bytes value = *input++ = loadBytes(columns[edge] + place) - loadBytes(old);
        const Bytes size = magnitude(value);
        signs ^= value;
        third = lesser(third, greater(second, size));
        second = lesser(second, greater(least, size));
        least = lesser(least, size);
      }
      const Bytes step = everyLane(degree >= kManyEdges);
      const Bytes toWeakest = greater(boxPlus(second, third), step) - step;
      const Bytes largest = everyLane(kLargestMessage);
      verdicts[v] = {least, lesser(toWeakest, largest), lesser(boxPlus(least, toWeakest), largest), signs};
    }
    input = inputs;
    for (int v = 0; v < vectors; v++) {
      const Verdict verdict = verdicts[v];
      std::int8_t* fresh = messages + v * kVectorBytes;
      for (int edge = 0; edge < degree; edge++, fresh += stride) {
        const Bytes value = *input++;
        const Bytes size = magnitude(value) == verdict.least ? verdict.toWeakest : verdict.toOthers;
        const Bytes sum = (SignedBytes)(verdict.signs ^ value) < 0 ? value - size : value + size;
        const Bytes belief = clamped(sum, kLargestBelief);
        storeBytes(columns[edge] + v * kVectorBytes, belief);
        storeBytes(fresh, belief - value);
      }
    }
    for (int edge = 0; edge < degree; edge++) storeBytes(columns[edge] + lifting, loadBytes(columns[edge]));
  }

  const Block& block_;
  const int stride_;
  int shifts_[kMostColumns] = {};
};

void decodeLdpc(Arguments& arguments) {
  const Block block(arguments);
  const int lifting = block.lifting, bits = block.columns * lifting, messageBits = 8 * block.messageBytes;
  const std::int8_t* soft = arguments.signedBytes().range(0, bits);
  std::int8_t* extrinsics = arguments.signedBytes().range(0, bits);
  const Index messageCount = block.countEdges(kMostDegree) * ((lifting + 63) / 64 * 64);
  std::int8_t* messages = arguments.signedBytes().range(0, messageCount);
  const Index mostIterations = arguments.integer(0, 200);
  const bool stopsEarly = arguments.integer(0, 1);
  std::int32_t* outcome = arguments.ints().range(0, 3);
  std::uint8_t* message = arguments.bytes().range(0, block.messageBytes);

  // Plain loops over bytes, which compilers vectorise with their tails.
  std::int8_t* __restrict channel = scratch<std::int8_t, Decoder>(2 * (bits + kVectorBytes));
  std::int8_t* __restrict beliefs = channel + bits + kVectorBytes;
  const auto limited = [](std::int16_t value, std::int16_t largest) {
    return static_cast<std::int8_t>(lesser<std::int16_t>(greater<std::int16_t>(value, -largest), largest));
  };
  for (int bit = 0; bit < bits; bit++) channel[bit] = limited(soft[bit], kLargestMessage);
  std::memset(channel + messageBits, kLargestBelief, block.messageColumns * lifting - messageBits);
  for (int bit = 0; bit < bits; bit++) beliefs[bit] = limited(channel[bit] + extrinsics[bit], kLargestBelief);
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
    for (int at = 0, start = decoder.startOf(column, 0); at < lifting; at += kVectorBytes)
      storeBytes(beliefs + column * lifting + at,
                 loadBytes(block.column(column) + block.wrapped(start + at)));
  }
  for (int bit = 0; bit < bits; bit++) extrinsics[bit] = limited(beliefs[bit] - channel[bit], 127);
  int confidence = 0;
  for (int bit = 0; bit < messageBits; bit++) confidence += beliefs[bit] < 0 ? -beliefs[bit] : beliefs[bit];
  outcome[0] = iterations, outcome[1] = isSatisfied, outcome[2] = confidence;
  for (int i = 0; i < block.messageBytes; i++) {
    // The product's highest byte collects the eight signs.
    std::uint64_t eight;
    std::memcpy(&eight, beliefs + 8 * i, 8);
    message[i] =
        static_cast<std::uint8_t>((((eight >> 7) & 0x0101010101010101u) * 0x0102040810204080u) >> 56);
  }
}

const Kernel kernels[] = {{"encodeLdpc", encodeLdpc}, {"decodeLdpc", decodeLdpc}};

}  // namespace
}  // namespace trislot
