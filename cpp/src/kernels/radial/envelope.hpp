#pragma once

#include "kernels/radial/radial_table.hpp"

namespace sixlr::detail {

/// How a tabulated kernel falls with distance, which a formula would declare.
class Envelope {
 public:
  explicit Envelope(const RadialTable& table);

  /// Its size at the least distances.
  [[nodiscard]] double innermost() const { return innermost_; }
  /// From the mean distance between its zeros; 0 if it has only a few.
  [[nodiscard]] double wavenumber() const { return wavenumber_; }
  /// False for a ring, and for a narrow part on top of a wide one, which goes on falling where the
  /// wide one hides it.
  [[nodiscard]] bool has_one_scale() const;

  /// As in KernelTraits::falloffs. Beyond the table, it goes on as over the last doubling.
  double operator()(double r) const;

 private:
  void remove_power();

  std::uint64_t first_ = 0;
  std::vector<double> falls_;  // At equal steps in the bits of r^2.
  double innermost_ = 0;
  double wavenumber_ = 0;
  bool rises_steeply_ = false;
};

}  // namespace sixlr::detail
