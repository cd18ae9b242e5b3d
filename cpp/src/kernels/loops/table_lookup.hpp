// A tile of a tabulated kernel. Gathers are slow, so each entry loads its piece's coefficients as a
// row, and the rows of a register's entries are transposed.
#pragma once

#include <cstring>

#include "kernels/loops/tile.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// The code of the last piece that starts at or before these bits.
SIXLR_INLINE std::uint32_t search_pieces(const TableRef& table, std::uint64_t bits) {
  Index first = 0;
  for (Index count = table.pieces; count > 1; count -= count / 2) {
    if (table.starts[first + count / 2] <= bits) first += count / 2;
  }
  return table.codes[first];
}

/// The polynomials whose coefficients start at `coefficients + offsets[k]`, each in its lane of x.
SIXLR_INLINE Register polynomials_at(const double* coefficients, const std::uint32_t* offsets,
                                     Register x) {
  static_assert(TableRef::kTerms == 8 && TableRef::kTerms % kWidth == 0);
  Register c[TableRef::kTerms];
#pragma GCC unroll 8
  for (Index first = 0; first < TableRef::kTerms; first += kWidth) {
    reg::Square square;
#pragma GCC unroll 8
    for (Index k = 0; k < kWidth; ++k) square[k] = reg::load(coefficients + offsets[k] + first);
    square.transpose();
#pragma GCC unroll 8
    for (Index k = 0; k < kWidth; ++k) c[first + k] = square[k];
  }
  // Estrin's scheme, for its short chain.
  const Register x2 = reg::mul(x, x);
  const Register low = reg::fma(reg::fma(c[3], x, c[2]), x2, reg::fma(c[1], x, c[0]));
  const Register high = reg::fma(reg::fma(c[7], x, c[6]), x2, reg::fma(c[5], x, c[4]));
  return reg::fma(high, reg::mul(x2, x2), low);
}

/// From the squared distances in the tile to its values. The count is a multiple of kWidth.
template <bool IsComplex>
SIXLR_FLATTEN void look_up(const TableRef table, Index count, Tile* __restrict tile) {
  constexpr std::uint64_t kMantissa = TableRef::kOctave - 1;
  constexpr std::uint64_t kOne = 1023 * TableRef::kOctave;
  constexpr std::uint32_t kRow = TableRef::kTerms * (IsComplex ? 2 : 1);
  std::uint32_t offsets[Tile::kRoom];
#pragma GCC unroll 2
  for (Index i = 0; i < count; ++i) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, tile->re + i, sizeof bits);
    const TableRef::Octave octave = table.octaves[bits / TableRef::kOctave % TableRef::kExponents];
    std::uint32_t code = table.cells[octave.first_cell + ((bits & kMantissa) >> octave.shift)];
    if (code == TableRef::kSplit) code = search_pieces(table, bits);
    offsets[i] = code / TableRef::kDepths * kRow;
    // The rest of the mantissa is the place within the piece, as a number from 1 to 2.
    bits = ((bits << (code % TableRef::kDepths)) & kMantissa) | kOne;
    std::memcpy(tile->re + i, &bits, sizeof bits);
  }
  for (Index i = 0; i < count; i += kWidth) {
    const Register x = (Pack::load(tile->re + i) - 1.5).part[0];
    reg::store(tile->re + i, polynomials_at(table.coefficients, offsets + i, x));
    if constexpr (IsComplex)
      reg::store(tile->im + i,
                 polynomials_at(table.coefficients + TableRef::kTerms, offsets + i, x));
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
