// Deinterleaving and depuncturing, as two transpositions of bytes. Specified by src/fec/deinterleave.ts.
#include "planes.h"

namespace trislot {
namespace {

using Bytes = std::int8_t __attribute__((vector_size(kVectorBytes)));
constexpr int kSquare = 16;

// target[column·length + row] = source[starts[row] + column]. It may read a vector past a row's last column.
void transposeRows(const std::int8_t* source, const std::int32_t* starts, Index count, Index columns,
                   std::int8_t* target, Index length) {
  if (count < kSquare || columns < 3) {
    for (Index column = 0; column < columns; column++) {
      for (Index row = 0; row < count; row++) target[column * length + row] = source[starts[row] + column];
    }
    return;
  }
  for (Index column = 0; column < columns; column += kVectorBytes) {
    for (Index next = 0; next < count; next += kSquare) {
      // The last rows overlap those before, so that all squares are whole.
      const Index first = lesser(next, count - kSquare);
      Bytes rows[kSquare], mixed[kSquare];
#pragma GCC unroll 16
      for (int row = 0; row < kSquare; row++)
        std::memcpy(&rows[row], source + column + starts[first + row], sizeof(Bytes));
        // Four perfect shuffles exchange the four bits of a row's number with those of a column's.
#pragma GCC unroll 4
      for (int round = 0; round < 4; round++) {
#pragma GCC unroll 8
        for (int row = 0; row < kSquare / 2; row++) {
          mixed[2 * row] = shuffle<Unpack<kVectorBytes, 16, 1, 0>>(rows[row], rows[row + kSquare / 2]);
          mixed[2 * row + 1] = shuffle<Unpack<kVectorBytes, 16, 1, 1>>(rows[row], rows[row + kSquare / 2]);
        }
#pragma GCC unroll 16
        for (int row = 0; row < kSquare; row++) rows[row] = mixed[row];
      }
      std::int8_t* to = target + column * length + first;
      for (int square = 0; square < kVectorBytes && column + square < columns; square += kSquare) {
        const std::int8_t* lines = reinterpret_cast<const std::int8_t*>(rows) + square;
        if (column + square + kSquare <= columns) {
#pragma GCC unroll 16
          for (int line = 0; line < kSquare; line++, to += length)
            std::memcpy(to, lines + line * kVectorBytes, kSquare);
        } else {
          for (int line = 0; column + square + line < columns; line++, to += length)
            std::memcpy(to, lines + line * kVectorBytes, kSquare);
        }
      }
    }
  }
}

// The least and the greatest of some numbers, and of 0.
std::pair<Index, Index> extremesOf(Span<const std::int32_t> values) {
  std::int32_t least = 0, most = 0;
  for (Index i = 0; i < values.size; i++) least = lesser(least, values[i]), most = greater(most, values[i]);
  return {least, most};
}

void deinterleaveRows(Arguments& arguments) {
  const Span<const std::int8_t> planes = arguments.signedBytes().whole();
  const Span<const std::int32_t> rowStarts = arguments.ints().whole();
  const Index columns = arguments.integer(1, 1 << 14);
  const Index columnLength = arguments.integer(rowStarts.size, 2 * rowStarts.size);
  const Span<const std::int32_t> order = arguments.ints().whole();
  const Index repeats = arguments.integer(0, 1 << 24), tableSize = columns * columnLength;
  const Array<std::int8_t> soft = arguments.signedBytes();
  std::int8_t* target = soft.writable(arguments.integer(), repeats * order.size);
  if (repeats * order.size == 0) return;
  const auto [firstRow, lastRow] = extremesOf(rowStarts);
  require(firstRow >= 0 && lastRow + columns <= planes.size, "a row lies outside the planes");
  require(tableSize <= 1 << 28 && extremesOf(order).second + repeats <= tableSize,
          "the order points outside the rows");

  // A copy of the planes may be read past its end, and zeros before the table serve the punctured bits.
  std::int8_t* copy = scratch<std::int8_t, Bytes>(planes.size + repeats + tableSize + kVectorBytes);
  std::int8_t* table = copy + planes.size + repeats;
  std::memcpy(copy, planes.data, planes.size);
  std::memset(table - repeats, 0, repeats);
  std::int32_t* starts = scratch<std::int32_t, Bytes>(order.size);
  for (Index i = 0; i < order.size; i++)
    starts[i] = order[i] < 0 ? static_cast<std::int32_t>(-repeats) : order[i];
  transposeRows(copy, rowStarts.data, rowStarts.size, columns, table, columnLength);
  for (std::int8_t* column = table; columnLength > rowStarts.size && column < table + tableSize;
       column += columnLength)
    std::memcpy(column + rowStarts.size, column, columnLength - rowStarts.size);
  transposeRows(table, starts, order.size, repeats, target, order.size);
}

const Kernel kernel("deinterleaveRows", deinterleaveRows);

}  // namespace
}  // namespace trislot
