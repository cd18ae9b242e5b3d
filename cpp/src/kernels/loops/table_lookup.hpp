// A tile of a tabulated kernel. Gathers are slow, so each entry loads its piece's coefficients as a
// row, and the rows of a register's entries are transposed.
#pragma once

#include <cstring>

#include "kernels/loops/tensor_tile.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// The code of the last piece that starts at or before these bits.
SIXLR_INLINE std::uint32_t search_pieces(const TableRef& table, std::uint64_t bits) {
  Index first = 0;
  for (Index count = table.pieces; count > 1; count -= count / 2) {
    if (table.starts[first + count / 2] <= bits) first += count / 2;
  }
  return table.codes[first];
}

/// The polynomials whose coefficients start at `table + offsets[k]`, each in its lane.
struct Polynomials {
  Register c[TableRef::kTerms];

  SIXLR_INLINE Polynomials(const double* table, const std::uint32_t* offsets) {
    static_assert(TableRef::kTerms == 8 && TableRef::kTerms % kWidth == 0);
#pragma GCC unroll 8
    for (Index first = 0; first < TableRef::kTerms; first += kWidth) {
      reg::Square square;
#pragma GCC unroll 8
      for (Index k = 0; k < kWidth; ++k) square[k] = reg::load(table + offsets[k] + first);
      square.transpose();
#pragma GCC unroll 8
      for (Index k = 0; k < kWidth; ++k) c[first + k] = square[k];
    }
  }

  /// By Estrin's scheme, for its short chain.
  [[nodiscard]] SIXLR_INLINE Register at(Register x) const {
    const Register x2 = reg::mul(x, x);
    const Register low = reg::fma(reg::fma(c[3], x, c[2]), x2, reg::fma(c[1], x, c[0]));
    const Register high = reg::fma(reg::fma(c[7], x, c[6]), x2, reg::fma(c[5], x, c[4]));
    return reg::fma(high, reg::mul(x2, x2), low);
  }

  SIXLR_INLINE void differentiate() {
#pragma GCC unroll 8
    for (Index k = 1; k < TableRef::kTerms; ++k)
      c[k - 1] = reg::mul(c[k], reg::broadcast(static_cast<double>(k)));
    c[TableRef::kTerms - 1] = reg::broadcast(0.0);
  }
};

/// Replaces each squared distance in the tile by its place within its piece, as a number from 1 to
/// 2, and gives that piece's offset among the coefficients. With WithRates, `tile->im` receives the
/// rate at which that place grows with r^2 / 2, or 0 where r is 0.
template <bool WithRates>
SIXLR_INLINE void find_pieces(const TableRef& table, Index count, Tile* __restrict tile,
                              std::uint32_t* offsets) {
  constexpr std::uint64_t kMantissa = TableRef::kOctave - 1;
  constexpr std::uint64_t kBias = 1023;
  const std::uint32_t row = TableRef::kTerms * (table.is_complex ? 2 : 1);
#pragma GCC unroll 2
  for (Index i = 0; i < count; ++i) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, tile->re + i, sizeof bits);
    const std::uint64_t exponent = bits / TableRef::kOctave % TableRef::kExponents;
    const TableRef::Octave octave = table.octaves[exponent];
    std::uint32_t code = table.cells[octave.first_cell + ((bits & kMantissa) >> octave.shift)];
    if (code == TableRef::kSplit) code = search_pieces(table, bits);
    offsets[i] = code / TableRef::kDepths * row;
    const std::uint32_t depth = code % TableRef::kDepths;
    bits = ((bits << depth) & kMantissa) | kBias * TableRef::kOctave;
    std::memcpy(tile->re + i, &bits, sizeof bits);
    if constexpr (WithRates) {
      bits = exponent == 0 ? 0 : (2 * kBias + 1 + depth - exponent) * TableRef::kOctave;
      std::memcpy(tile->im + i, &bits, sizeof bits);
    }
  }
}

/// From the squared distances in the tile to its values. The count is a multiple of kWidth.
template <bool IsComplex>
SIXLR_FLATTEN void look_up(const TableRef table, Index count, Tile* __restrict tile) {
  std::uint32_t offsets[Tile::kRoom];
  find_pieces<false>(table, count, tile, offsets);
  for (Index i = 0; i < count; i += kWidth) {
    const Register x = (Pack::load(tile->re + i) - 1.5).part[0];
    reg::store(tile->re + i, Polynomials(table.coefficients, offsets + i).at(x));
    if constexpr (IsComplex)
      reg::store(tile->im + i,
                 Polynomials(table.coefficients + TableRef::kTerms, offsets + i).at(x));
  }
}

/// The same with derivatives, which are those of the polynomials.
SIXLR_FLATTEN inline void differentiate_table(const TableRef table, Index count,
                                              Tile* __restrict tile, RadialTile* __restrict out) {
  std::uint32_t offsets[Tile::kRoom];
  find_pieces<true>(table, count, tile, offsets);
  for (int part = 0; part < (table.is_complex ? 2 : 1); ++part) {
    for (Index i = 0; i < count; i += kWidth) {
      const Pack rate = Pack::load(tile->im + i);
      Polynomials p(table.coefficients + part * TableRef::kTerms, offsets + i);
      const Register x = (Pack::load(tile->re + i) - 1.5).part[0];
      auto value = [&]() SIXLR_LAMBDA {
        return Pack::each([&](int) SIXLR_LAMBDA { return p.at(x); });
      };
      value().store(out->value[part] + i);
      p.differentiate();
      select(0.0 < rate, value() * rate, table.slope_at_zero[part]).store(out->slope[part] + i);
      p.differentiate();
      (value() * rate * rate).store(out->bend[part] + i);
    }
  }
}

/// For points with directions, on one side or on both.
SIXLR_FLATTEN inline void look_up_directed(const TableRef table, Index count, bool on_both,
                                           Tile* __restrict tile) {
  RadialTile radial;
  differentiate_table(table, count, tile, &radial);
  for (int part = 0; part < (table.is_complex ? 2 : 1); ++part) {
    for (Index i = 0; i < count; i += kWidth) {
      Pack entry = Pack::load(radial.slope[part] + i) * Pack::load(tile->first + i);
      if (on_both)
        entry = fma(Pack::load(radial.bend[part] + i), Pack::load(tile->second + i), entry);
      entry.store((part == 0 ? tile->re : tile->im) + i);
    }
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
