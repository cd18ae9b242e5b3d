#include "assembly/declarations.hpp"

#include "dense/algebra.hpp"
#include "kernels/tuning.hpp"

namespace sixlr::detail {
namespace {

double length_of(const Bounds& box) { return box.diameter() > 0 ? box.diameter() : 1; }

std::vector<double> random_direction(int dim, Random& random) {
  std::vector<double> direction(dim);
  for (double& value : direction) value = random.centred();
  scale(as_column(direction), 1 / safe_norm(as_column(direction)));
  return direction;
}

/// Reflects the points, if asked, in the plane through the box's centre that is normal to `axis`,
/// and moves them along that.
PointSet moved(const PointSet& points, const Bounds& box, const std::vector<double>& axis,
               bool reflects) {
  const std::vector<double> centre = box.centre();
  PointSet result = points.clone();
  for (Index i = 0; i < points.size(); ++i) {
    double step = length_of(box) / kPi;  // No period is likely to divide it.
    for (int k = 0; k < box.dim() && reflects; ++k)
      step -= 2 * axis[k] * (points(i, k) - centre[k]);
    for (int k = 0; k < box.dim(); ++k) result(i, k) += step * axis[k];
  }
  return result;
}

}  // namespace

template <class T>
void require_invariance(const Assembler<T>& kernel, const Bounds& box) {
  constexpr Index kPairs = 8;
  // Each column lies near its row, at ever smaller distances, so that steep kernels show too.
  Random random(0);
  Both<PointSet> points{PointSet(kPairs, box.dim()), PointSet(kPairs, box.dim())};
  double distance = length_of(box);
  for (Index i = 0; i < kPairs; ++i) {
    distance /= 3;
    const std::vector<double> direction = random_direction(box.dim(), random);
    for (int k = 0; k < box.dim(); ++k) {
      points[0](i, k) = box.lo[k] + random.uniform() * (box.hi[k] - box.lo[k]);
      points[1](i, k) = points[0](i, k) + distance * direction[k];
    }
  }
  const bool is_radial = kernel.traits().radial;
  const std::vector<double> axis = random_direction(box.dim(), random);
  const KernelTraits& traits = kernel.traits();
  auto entries = [&](PointSet x, PointSet y) {
    Matrix<T> values(kPairs * traits.components[0], kPairs * traits.components[1]);
    kernel.fill(with_components(traits, 0, Dofs(std::move(x))),
                with_components(traits, 1, Dofs(std::move(y))), values);
    return values;
  };
  const Matrix<T> before = entries(points[0].clone(), points[1].clone());
  const Matrix<T> after =
      entries(moved(points[0], box, axis, is_radial), moved(points[1], box, axis, is_radial));
  const double least_size = 1e-3 * largest(before);
  Index changed = 0;
  for (Index k = 0; k < before.rows * before.cols; ++k) {
    const double size = std::max(magnitude(before.data()[k]), least_size);
    changed += magnitude(after.data()[k] - before.data()[k]) > tuning::kFaint * size ? 1 : 0;
  }
  // Rounding the points may spoil the closest pair, or one at a jump.
  require(changed <= Index{traits.components[0]} * traits.components[1], "the kernel is not ",
          is_radial ? "radial" : "translation_invariant",
          " as declared: its entries change when both points are ",
          is_radial ? "turned and shifted" : "shifted", " alike. Leave the declaration out");
}

template <class T>
bool falls_gently(const Assembler<T>& kernel, const Bounds& box) {
  constexpr Index kOctaves = 24;
  constexpr Index kPerOctave = 4;
  Both<Dofs> dofs{Dofs(PointSet(kOctaves * kPerOctave, box.dim())), Dofs(PointSet(1, box.dim()))};
  for (Dofs& side : dofs) set_zero(side.points.matrix());
  for (Index i = 0; i < dofs[0].size(); ++i)
    dofs[0].points(i, 0) = length_of(box) * std::exp2(-static_cast<double>(i) / kPerOctave);
  Matrix<T> values(dofs[0].size(), 1);
  kernel.fill(dofs[0], dofs[1], values);
  // From the outside in. The largest so far hides the zeros of a kernel that oscillates.
  double outer = largest(values.row_range(0, kPerOctave));
  for (Index first = kPerOctave; first < values.rows; first += kPerOctave) {
    const double inner = largest(values.row_range(first, kPerOctave));
    if (inner > tuning::kSteepOctave * outer) return false;
    outer = std::max(outer, inner);
  }
  return magnitude(values(0, 0)) > 0;
}

SIXLR_INSTANTIATE(require_invariance);
SIXLR_INSTANTIATE(falls_gently);

}  // namespace sixlr::detail
