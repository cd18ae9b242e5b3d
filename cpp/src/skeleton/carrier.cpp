#include "skeleton/carrier.hpp"

#include "base/access.hpp"
#include "base/require.hpp"

namespace sixlr::detail {

Carrier::Carrier(double wavenumber, const ClusteredDofs& sources, std::vector<Index> groups)
    : wavenumber_(wavenumber),
      wave_(Access::impl(kernels::Helmholtz3D(wavenumber))),
      groups_(std::move(groups)),
      centres_(size_of(groups_), sources.dofs->dim()) {
  Index end = 0;
  for (Index g = 0; g < size_of(groups_); ++g) {
    const Tree::Cluster& group = (*sources.tree)[groups_[g]];
    require(group.first == end && group.size > 0, "the groups of sources are out of order");
    ends_.push_back(end += group.size);
    const Bounds box(sources.dofs->locations().range(group.first, group.size));
    for (int k = 0; k < box.dim(); ++k) centres_(g, k) = (box.lo[k] + box.hi[k]) / 2;
  }
  require(end == sources.dofs->size(), "the groups do not cover the sources");
}

Matrix<Complex> Carrier::waves_from(DofRange targets, PointRange centres) const {
  Matrix<Complex> values(targets.size, centres.size);
  const PointRange places = targets.dofs->locations().range(targets.first, targets.size);
  static_cast<void>(wave_->fill({places}, {centres}, values, false));
  return values;
}

Matrix<Complex> Carrier::waves(DofRange targets, Index first, Index count) const {
  return waves_from(targets, centres_.range(first, count));
}

void Carrier::demodulate(DofRange targets, const std::vector<Index>& positions,
                         MatrixRef<Complex> block) const {
  std::vector<Index> groups;
  std::vector<Index> places;  // Of each column's group, among those.
  for (const Index position : positions) {
    const Index group = std::upper_bound(ends_.begin(), ends_.end(), position) - ends_.begin();
    if (groups.empty() || groups.back() != group) groups.push_back(group);
    places.push_back(size_of(groups) - 1);
  }
  Matrix<Complex> factors = waves_from(targets, centres_.select(groups).range());
  Complex* const all = factors.data();
#pragma omp simd
  for (Index k = 0; k < factors.rows * factors.cols; ++k) all[k] = plain_quotient(1, all[k]);
  for (Index j = 0; j < block.cols; ++j) {
    Complex* const column = block.column(j);
    const Complex* const by = factors.column(places[j]);
#pragma omp simd
    for (Index i = 0; i < block.rows; ++i) column[i] = plain_product(column[i], by[i]);
  }
}

}  // namespace sixlr::detail
