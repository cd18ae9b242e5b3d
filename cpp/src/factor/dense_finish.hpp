// When a definite matrix is left to dense Cholesky. Once few clusters remain, each has many of them
// as neighbours, and a step costs more than it saves of that work.
#pragma once

#include <functional>

#include "factor/inverse.hpp"
#include "factor/schur_complement.hpp"

namespace sixlr::detail {

bool cholesky_fits(double unknowns);

/// Whether its products already show that no step would pay.
template <class T>
bool hardly_compresses(const System<T>& system, double tol);

/// For all that is left. None unless that is real and positive definite.
template <class T>
std::vector<Batch<T>> cholesky_batches(const SchurComplement<T>& schur, bool concurrent, Run& run);

/// Judges the rounds of an elimination, in their order.
class DenseFinish {
 public:
  enum class Verdict : unsigned char { eliminate, skip, finish };

  /// A round's typical cluster.
  struct Typical {
    double size = 0;
    double front = 0;              ///< Its unknowns and its neighbours'.
    std::function<double()> rank;  ///< It costs a compression. Null if a cluster is empty.
  };

  /// Whether the last round's ranks show already that the next would not pay.
  [[nodiscard]] bool is_due(double unknowns_left) const;
  Verdict judge(const Typical& cluster, double unknowns_left);

 private:
  double rank_ = 0;  // Of the last clusters that were tried.
};

}  // namespace sixlr::detail
