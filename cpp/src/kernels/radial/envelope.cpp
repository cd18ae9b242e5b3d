#include "kernels/radial/envelope.hpp"

#include "kernels/tuning.hpp"

namespace sixlr::detail {
namespace {

constexpr Index kPerDoubling = 8;  // Of r, which is two octaves of its square.
constexpr Index kFewZeros = 8;
constexpr std::uint64_t kFallStep = 2 * TableRef::kOctave / kPerDoubling;

}  // namespace

Envelope::Envelope(const RadialTable& table) {
  std::vector<double> sizes;
  std::vector<double> zeros;
  for (Index k = 0; k < table.size(); ++k) {
    const Piece piece = table.piece(k);
    const Complex value = table.at_middle(k);
    if (!is_finite(value)) continue;
    if (sizes.empty()) first_ = piece.first / kFallStep * kFallStep;
    for (std::uint64_t bits = piece.first; bits < piece.end(); bits += kFallStep) {
      sizes.resize((bits - first_) / kFallStep + 1);
      sizes.back() = std::max(sizes.back(), magnitude(value));
    }
    if (k > 0 && value.real() * table.at_middle(k - 1).real() < 0)
      zeros.push_back(std::sqrt(from_bits(piece.first)));
  }
  if (size_of(zeros) > kFewZeros)
    wavenumber_ = kPi * static_cast<double>(zeros.size() - 1) / (zeros.back() - zeros.front());
  // Running maxima hide the zeros of a kernel that oscillates.
  double inner = 0;
  for (Index k = 0; k < size_of(sizes); ++k) {
    inner = std::max(inner, sizes[k]);
    if (k >= kPerDoubling && k + kPerDoubling < size_of(sizes))
      rises_steeply_ = rises_steeply_ || sizes[k + kPerDoubling] > 2 * tuning::kSteepOctave * inner;
  }
  falls_.resize(sizes.size());
  for (Index k = size_of(sizes) - 1; k >= 0; --k) {
    innermost_ = std::max(innermost_, sizes[k]);
    falls_[k] = -std::log(std::max(innermost_, std::numeric_limits<double>::denorm_min()));
  }
  remove_power();
}

// The power of r is read off the innermost doublings.
void Envelope::remove_power() {
  const Index span = std::min(4 * kPerDoubling, size_of(falls_) - 1);
  if (span < kPerDoubling) return falls_.clear();
  const double start = falls_[0];
  const double power = std::min((falls_[span] - start) / static_cast<double>(span),
                                std::log(tuning::kSteepOctave) / kPerDoubling);
  double most = 0;
  for (Index k = 0; k < size_of(falls_); ++k)
    falls_[k] = most = std::max(most, falls_[k] - start - power * static_cast<double>(k));
}

bool Envelope::has_one_scale() const {
  constexpr double kInvisible = 70;  // A fall of 30 decades.
  double steepest = 0;
  for (Index k = kPerDoubling; k < size_of(falls_) && falls_[k] < kInvisible; ++k) {
    const double fall = falls_[k] - falls_[k - kPerDoubling];
    if (steepest > tuning::kOwnScaleFall && fall < steepest / 4) return false;
    steepest = std::max(steepest, fall);
  }
  return !rises_steeply_;
}

double Envelope::operator()(double r) const {
  if (falls_.empty() || !(r * r > from_bits(first_))) return 0;
  const double place = static_cast<double>(bits_of(r * r) - first_) / kFallStep;
  const Index last = size_of(falls_) - 1;
  if (place < static_cast<double>(last)) {
    const auto k = static_cast<Index>(place);
    return falls_[k] + (place - static_cast<double>(k)) * (falls_[k + 1] - falls_[k]);
  }
  const double end = std::sqrt(from_bits(first_ + last * kFallStep));
  return falls_[last] + (falls_[last] - falls_[last - kPerDoubling]) * 2 * (r / end - 1);
}

}  // namespace sixlr::detail
