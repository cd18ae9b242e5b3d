#pragma once

#include "kernels/evaluator.hpp"
#include "tree/cluster_geometry.hpp"

namespace sixlr::detail {

/// From afar, the field of a small group of sources is the spherical wave from its centre, times an
/// amplitude that varies slowly with the direction. So once that carrier wave is divided out, one
/// skeleton of the targets serves all groups, however many wavelengths apart the targets are. The
/// multilevel fast multipole algorithm does the same with its phase shifts (Song and Chew, 1995).
class Carrier {
 public:
  /// `groups` are clusters of the sources that cover them, in the order of their positions. Throws
  /// std::invalid_argument otherwise.
  Carrier(double wavenumber, const ClusteredDofs& sources, std::vector<Index> groups);

  [[nodiscard]] double wavenumber() const { return wavenumber_; }
  [[nodiscard]] const std::vector<Index>& groups() const { return groups_; }
  [[nodiscard]] Index bytes() const { return 2 * bytes_of(groups_) + centres_.bytes(); }

  /// The waves of consecutive groups at some targets, with a column for each group.
  [[nodiscard]] Matrix<Complex> waves(DofRange targets, Index first, Index count) const;
  /// Divides each column of a block by the wave of its group. The columns are those of the sources
  /// at these positions.
  void demodulate(DofRange targets, const std::vector<Index>& positions,
                  MatrixRef<Complex> block) const;

 private:
  [[nodiscard]] Matrix<Complex> waves_from(DofRange targets, PointRange centres) const;

  double wavenumber_;
  EvaluatorPtr<Complex> wave_;
  std::vector<Index> groups_;
  std::vector<Index> ends_;  // Of their positions.
  PointSet centres_;
};

}  // namespace sixlr::detail
