#pragma once

#include "distributed/essential_tree.hpp"
#include "verify/exact_rows.hpp"

namespace sixlr::detail {

/// This process's rows, against all processes' columns. Subtracting is collective, and returns this
/// process's part of the sums of squares.
template <class T>
class DistributedRows final : public TrueRows<T> {
 public:
  /// `remotes` has an essential tree for each side that is checked.
  DistributedRows(const TrueRows<T>& own, const std::vector<LocallyEssentialTree>& remotes,
                  const Communicator& comm)
      : TrueRows<T>(own), remotes_(remotes), comm_(comm) {}

  Both<double> subtract(int side, const Sample& rows, ConstMatrixRef<T> vectors, MatrixRef<T> sums,
                        double unit, Run& run) const override;

 private:
  const std::vector<LocallyEssentialTree>& remotes_;
  const Communicator& comm_;
};

}  // namespace sixlr::detail
