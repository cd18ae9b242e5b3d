#include "kernels/radial/radial_table.hpp"

#include "base/require.hpp"

namespace sixlr::detail {
namespace {

constexpr const char* kBadTable = "a radial kernel's table is malformed";

Index coefficients_per_piece(bool is_complex) { return TableRef::kTerms * (is_complex ? 2 : 1); }

}  // namespace

RadialTable::RadialTable(const std::vector<Piece>& pieces, const std::vector<double>& coefficients,
                         Complex at_zero, Complex slope_at_zero, bool is_complex)
    : is_complex_(is_complex),
      slope_at_zero_(slope_at_zero),
      rows_(Matrix<double>::zeros(coefficients_per_piece(is_complex), kFirstRow + size_of(pieces))),
      cells_{0, TableRef::kDepths},
      octaves_(TableRef::kExponents, {0, TableRef::kMantissaBits}) {
  require(size_of(pieces) < Index{1} << 24, kBadTable);
  rows_(0, 0) = std::numeric_limits<double>::quiet_NaN();
  rows_(0, 1) = at_zero.real();
  if (is_complex) rows_(TableRef::kTerms, 1) = at_zero.imag();
  octaves_[0].first_cell = 1;
  std::copy(coefficients.begin(), coefficients.end(), rows_.column(kFirstRow));
  starts_.reserve(pieces.size());
  codes_.reserve(pieces.size());
  Index opening = 0;  // The first piece of this octave.
  for (const Piece& next : pieces) {
    const std::uint64_t exponent = next.first / TableRef::kOctave;
    require(next.depth <= TableRef::kMantissaBits && next.first % next.count() == 0 &&
                exponent > 0 && exponent < TableRef::kExponents - 1 &&
                (size() == 0 ? next.first % TableRef::kOctave == 0
                             : next.first == piece(size() - 1).end()),
            kBadTable);
    codes_.push_back(static_cast<std::uint32_t>(kFirstRow + size()) * TableRef::kDepths +
                     next.depth);
    starts_.push_back(next.first);
    if (next.end() % TableRef::kOctave == 0) index_octave(std::exchange(opening, size()), size());
  }
  require(opening == size(), kBadTable);
}

// As many equal cells as the smallest piece needs, or else enough that few are split.
void RadialTable::index_octave(Index first, Index end) {
  constexpr Index kCellsPerPiece = 16;
  unsigned depth = 0;
  for (Index k = first; k < end; ++k) depth = std::max(depth, piece(k).depth);
  while ((Index{1} << depth) > kCellsPerPiece * (end - first)) --depth;
  const unsigned shift = TableRef::kMantissaBits - depth;
  octaves_[starts_[first] / TableRef::kOctave] = {static_cast<std::uint32_t>(cells_.size()), shift};
  for (Index k = first; k < end; ++k) {
    const Piece own = piece(k);
    if (own.depth <= depth) {
      cells_.insert(cells_.end(), own.count() >> shift, codes_[k]);
    } else if (own.first % (std::uint64_t{1} << shift) == 0) {
      cells_.push_back(TableRef::kSplit);
    }
  }
}

RadialTable RadialTable::read(const std::vector<double>& numbers, Index first, bool is_complex) {
  const Index step = 1 + coefficients_per_piece(is_complex);
  const Index body = first + 3;
  const Index rest = (size_of(numbers) - body) % step;
  require(size_of(numbers) >= body && (rest == 0 || rest == 2), kBadTable);
  const auto end = numbers.end() - rest;
  std::vector<Piece> pieces;
  std::vector<double> coefficients;
  std::uint64_t start = bits_of(numbers[first + 2]);
  for (auto number = numbers.begin() + body; number != end; number += step) {
    require(*number >= 0 && *number <= TableRef::kMantissaBits, kBadTable);
    start = pieces.emplace_back(Piece{start, static_cast<unsigned>(*number)}).end();
    coefficients.insert(coefficients.end(), number + 1, number + step);
  }
  return {pieces,
          coefficients,
          {numbers[first], numbers[first + 1]},
          rest == 0 ? Complex() : Complex(end[0], end[1]),
          is_complex};
}

void RadialTable::write(std::vector<double>& numbers) const {
  numbers.insert(numbers.end(),
                 {at_zero().real(), at_zero().imag(), size() > 0 ? piece(0).lo() : 0});
  for (Index k = 0; k < size(); ++k) {
    numbers.push_back(piece(k).depth);
    numbers.insert(numbers.end(), rows_.column(kFirstRow + k), rows_.column(kFirstRow + k + 1));
  }
  if (slope_at_zero_ != Complex())
    numbers.insert(numbers.end(), {slope_at_zero_.real(), slope_at_zero_.imag()});
}

TableRef RadialTable::ref() const {
  return {octaves_.data(), cells_.data(),
          starts_.data(),  codes_.data(),
          size(),          rows_.data(),
          is_complex_,     {slope_at_zero_.real(), slope_at_zero_.imag()}};
}

Index RadialTable::bytes() const {
  return rows_.bytes() + bytes_of(starts_) + bytes_of(codes_) + bytes_of(cells_) +
         bytes_of(octaves_);
}

Complex RadialTable::at_middle(Index k) const {
  return {rows_(0, kFirstRow + k), is_complex_ ? rows_(TableRef::kTerms, kFirstRow + k) : 0};
}

}  // namespace sixlr::detail
