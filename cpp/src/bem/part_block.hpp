#pragma once

#include "base/recycling.hpp"
#include "bem/functions.hpp"

namespace sixlr::detail::bem {

/// Some entries of the matrix, each with a column of its parts.
struct PartEntries {
  std::vector<Both<Index>> places;
  Matrix<double> values;
};

/// Sums the integrals of some pairs of elements into the dense block of their functions.
class PartBlock {
 public:
  PartBlock(const Both<OperatorSide>& sides, const std::vector<Part>& parts,
            const std::vector<Both<Index>>& pairs);

  void add(Both<Index> pair, const Triangle& test, const Locals& locals, double share);
  /// Those that are not zero, between the functions that `takes` accepts.
  [[nodiscard]] PartEntries entries(const std::function<bool(Index, Index)>& takes) const;

 private:
  /// Other functions' entries are left from earlier blocks: clearing would take O(n) for each.
  struct Lines {
    Both<std::vector<std::int32_t>> of_function;
    static Index entries() { return 0; }  // It is kept at any size.
  };

  /// Calls visit(corner, its function's first line in the block, factor).
  template <class Visit>
  void for_each_corner(int side, Index element, Visit visit) const;

  const Both<OperatorSide>& sides_;
  const std::vector<Part>& parts_;
  Both<std::vector<Index>> functions_;
  std::unique_ptr<Lines, Recycling<Lines>::GiveBack> lines_ = Recycling<Lines>::take();
  Index rows_ = 0;
  Matrix<double> values_;
};

}  // namespace sixlr::detail::bem
