// What a build tells its user when the matrix does not compress.
#pragma once

#include "compress/policy.hpp"

namespace sixlr::detail {

struct Advice {
  const KernelTraits& traits;
  const Plan& plan;
  const Findings& findings;
  double entries;  ///< Of the whole matrix.

  /// Throws ToleranceError. `checked` is the last check's result.
  [[noreturn]] void refuse(Cause cause, const FarError& checked) const;
  /// Empty unless the entries are too noisy, or the matrix is large and a product goes through
  /// most of it. `cause` is why every block is stored, if that is so.
  [[nodiscard]] std::string warning(Cause cause, double work_share) const;

 private:
  [[nodiscard]] std::string on_noise() const;
  [[nodiscard]] std::string on_rank() const;
  [[nodiscard]] std::string on_miss(const FarError& checked) const;
};

/// The step for Report.
std::string stored_every_block(Cause cause);

}  // namespace sixlr::detail
