// What a build tells its user when the matrix does not compress.
#pragma once

#include "compress/policy.hpp"

namespace sixlr::detail {

struct Advice {
  const KernelTraits& traits;
  const Plan& plan;
  const Findings& findings;
  double entries;  ///< Of the whole matrix.

  /// How far a finished matrix is from being compressed.
  struct Shortfall {
    Cause cause;          ///< Why every block is stored, if that is so.
    double work_share;    ///< The entries that a product goes through, over all.
    double uncompressed;  ///< The share that no skeleton shortens.
    double near_share;    ///< The part of that which lies in near or rough blocks.
    bool is_cut_short;    ///< As in Context.
  };

  /// Throws ToleranceError. `checked` is the last check's result.
  [[noreturn]] void refuse(Cause cause, const FarError& checked) const;
  /// Empty unless the entries are too noisy, or the matrix is large and a product goes through
  /// most of it.
  [[nodiscard]] std::string warning(const Shortfall& shortfall) const;
  /// For the report's last step. It names the cause if a product goes through most of the matrix.
  [[nodiscard]] std::string remark(const Shortfall& shortfall) const;

 private:
  [[nodiscard]] std::string cause_of(const Shortfall& shortfall) const;
  [[nodiscard]] std::string on_noise() const;
  [[nodiscard]] std::string on_miss(const FarError& checked) const;
};

/// The step for Report.
std::string stored_every_block(Cause cause);

}  // namespace sixlr::detail
