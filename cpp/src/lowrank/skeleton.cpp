// Using a skeleton: on new points, and as a pair of interpolation operators.
#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "lowrank/compress.hpp"

namespace sixlr {
namespace detail {
namespace {

template <class T>
std::shared_ptr<const Dofs> dofs_in_domain(const SkeletonData<T>& skeleton, int side,
                                           const Side& given, const char* name) {
  require(!skeleton.kernel->traits().by_index,
          "a skeleton of Entries belongs to its own matrix, and serves no other points");
  auto dofs = std::make_shared<Dofs>(make_dofs(skeleton.kernel->traits(), side, given, name));
  const OrientedBox& domain = skeleton.domains[side];
  require_same_dimension(dofs->dim(), domain.dim(), name, "the skeleton");
  const Index outside = domain.first_outside(dofs->points);
  if (outside < 0) return dofs;
  const std::vector<double> point = dofs->points.point(outside);
  const std::vector<double> nearest = domain.nearest(point);
  double distance2 = 0;
  for (int k = 0; k < domain.dim(); ++k) distance2 += abs2(point[k] - nearest[k]);
  reject(name, " has a point outside the skeleton's ", side == 0 ? "x" : "y",
         " domain: ", describe(point), " lies ", std::sqrt(distance2),
         " beyond it. A skeleton does not extrapolate; build one on a larger domain");
}

template <class T>
void write_basis(const SkeletonData<T>& skeleton, int side, const Side& given, MatrixView<T> out) {
  Run run(skeleton.threads);
  const char* name = side == 0 ? "x" : "y";
  std::shared_ptr<const Dofs> dofs = dofs_in_domain(skeleton, side, given, name);
  require(dofs->has_derivatives() || !skeleton.has_normals[side],
          "this skeleton interpolates normal derivatives, so ", name,
          " must be a Quadrature with normals");
  require_shape(out, dofs->size(), skeleton.cross.rank(), "out");
  if (out.cols == 0) return;
  const Assembler<T> kernel(*skeleton.kernel);
  auto write_tile = [&](ConstMatrixRef<T> tile, Index first, Index /*task*/) {
    Matrix<T> basis = clone(tile);
    skeleton.cross.lu.solve_right(basis, side == 1);
    copy(basis.view(), part_of(out, first, 0, tile.rows, tile.cols));
  };
  Factor<T>(std::move(dofs), skeleton.cross.dofs[1 - side], side == 1, kernel)
      .sweep(write_tile, kernel, run);
}

}  // namespace
}  // namespace detail

template <class T>
Index Skeleton<T>::rank() const {
  return impl_->cross.rank();
}

template <class T>
int Skeleton<T>::components() const {
  return impl_->kernel->traits().components[0];
}

template <class T>
Points Skeleton<T>::x() const {
  return impl_->cross.dofs[0].locations().view();
}

template <class T>
Points Skeleton<T>::y() const {
  return impl_->cross.dofs[1].locations().view();
}

template <class T>
std::array<Points, 2> Skeleton<T>::candidates() const {
  return {impl_->candidates[0].view(), impl_->candidates[1].view()};
}

template <class T>
const Report& Skeleton<T>::report() const {
  return impl_->report;
}

template <class T>
LowRank<T> Skeleton<T>::low_rank(const Side& x, const Side& y, bool store) const {
  using namespace detail;
  const RunOptions options{impl_->threads, impl_->seed, {}};
  Run run(options);
  const Both<std::shared_ptr<const Dofs>> dofs{dofs_in_domain(*impl_, 0, x, "X"),
                                               dofs_in_domain(*impl_, 1, y, "Y")};
  Job<T> job(impl_->kernel, Goal{impl_->tol, std::nullopt}, store, options, run);
  return Access::wrap<LowRank<T>>(compress_with(impl_, job, {dofs}));
}

template <class T>
void Skeleton<T>::row_basis(const Side& x, MatrixView<T> out) const {
  detail::write_basis(*impl_, 0, x, out);
}

template <class T>
void Skeleton<T>::column_basis(const Side& y, MatrixView<T> out) const {
  detail::write_basis(*impl_, 1, y, out);
}

template <class T>
void Skeleton<T>::solve(MatrixView<const T> b, MatrixView<T> out) const {
  const detail::DefaultEnvironment environment;
  detail::require_view(b, "B");
  detail::require(b.rows == rank(), "B must have as many rows as the skeleton's rank, ", rank(),
                  ", not ", b.rows);
  detail::require_shape(out, b.rows, b.cols, "out");
  detail::Matrix<T> solution(b);
  impl_->cross.lu.solve(solution);
  detail::copy(solution.view(), out);
}

template class Skeleton<double>;
template class Skeleton<Complex>;

}  // namespace sixlr
