#pragma once

#include <cstring>
#include <vector>

#include "simd/routines.hpp"

namespace sixlr::detail {

inline std::uint64_t bits_of(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

inline double from_bits(std::uint64_t bits) {
  double value = 0;
  std::memcpy(&value, &bits, sizeof bits);
  return value;
}

/// The squared distances that share their exponent and the first `depth` bits of their mantissa:
/// from a whole octave down to one number.
struct Piece {
  std::uint64_t first = 0;  ///< The bits of the least.
  unsigned depth = 0;

  [[nodiscard]] std::uint64_t count() const { return TableRef::kOctave >> depth; }
  [[nodiscard]] std::uint64_t end() const { return first + count(); }
  [[nodiscard]] double lo() const { return from_bits(first); }
  [[nodiscard]] double hi() const { return from_bits(end() - 1); }
  /// The variable of its polynomial, which is from -1/2 to 1/2 within it.
  [[nodiscard]] double local(double distance2) const {
    return (distance2 - lo()) / (from_bits(end()) - lo()) - 0.5;
  }
};

/// A function of the squared distance, as a polynomial on each piece. It is NaN outside them.
class RadialTable {
 public:
  /// The pieces must rise, and cover whole octaves without a gap; otherwise it throws
  /// std::invalid_argument. The coefficients are as in TableRef.
  RadialTable(const std::vector<Piece>& pieces, const std::vector<double>& coefficients,
              Complex at_zero, Complex slope_at_zero, bool is_complex);
  /// From the numbers that `write` appends, which end the list.
  static RadialTable read(const std::vector<double>& numbers, Index first, bool is_complex);
  void write(std::vector<double>& numbers) const;

  [[nodiscard]] TableRef ref() const;
  [[nodiscard]] Index bytes() const;

  [[nodiscard]] Index size() const { return size_of(starts_); }
  [[nodiscard]] Piece piece(Index k) const { return {starts_[k], codes_[k] % TableRef::kDepths}; }
  [[nodiscard]] Complex at_zero() const { return at_middle(-1); }
  /// The value in the middle of a piece.
  [[nodiscard]] Complex at_middle(Index k) const;

 private:
  static constexpr Index kFirstRow = 2;  // After those for NaN and for zero.

  void index_octave(Index first, Index end);

  bool is_complex_;
  Complex slope_at_zero_;
  Matrix<double> rows_;  // A column of coefficients for each piece.
  std::vector<std::uint64_t> starts_;
  std::vector<std::uint32_t> codes_;
  std::vector<std::uint32_t> cells_;
  std::vector<TableRef::Octave> octaves_;
};

}  // namespace sixlr::detail
