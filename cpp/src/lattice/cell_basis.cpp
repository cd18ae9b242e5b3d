#include "lattice/cell_basis.hpp"

#include "dense/randomized_qb.hpp"
#include "dense/svd.hpp"
#include "lattice/joint_skeleton.hpp"
#include "lattice/tuning.hpp"

namespace sixlr::detail {
namespace {

struct Candidates {
  Dofs dofs;
  std::vector<double> roots;  // Of their weights.

  /// On a side with derivatives, each has a direction of the typical sizes, with random signs. Its
  /// mean squared error is then that of all axes together.
  Candidates(Grid grid, const CellView& view, const KernelTraits& traits, int side, Random& random)
      : dofs(with_components(traits, side, Dofs(std::move(grid.points)))) {
    const int components = traits.components[side];
    for (const double weight : grid.weights)
      roots.insert(roots.end(), components, std::sqrt(weight / components));
    const std::vector<double>& sizes = view.functionals.directions[side];
    if (sizes.empty()) return;
    dofs.direct(size_of(sizes) == view.dim ? Direction::normal : Direction::mixed,
                PointSet(dofs.size(), static_cast<int>(sizes.size())));
    for (int k = 0; k < dofs.axes(); ++k) {
      for (Index i = 0; i < dofs.size(); ++i)
        dofs.directions(i, k) = random.below(2) == 0 ? sizes[k] : -sizes[k];
    }
  }
};

/// K(a, b), or for side 1 the transpose of K(b, a).
template <class T>
Matrix<T> kernel_from(int side, const Dofs& a, const Dofs& b, const Assembler<T>& kernel,
                      Run& run) {
  Matrix<T> values(a.size(), b.size());
  side == 0 ? kernel.fill(a, b, values.view(), run)
            : kernel.fill(b, a, values.view().transposed(), run);
  return values;
}

/// One parity class's weighted matrix, as factors[0] diag(1 / values) factors[1]^T: each has the
/// singular vectors of one side, times the singular values.
template <class T>
struct ClassSvd {
  Both<Matrix<T>> factors;
  std::vector<double> values;

  ClassSvd() = default;
  ClassSvd(ConstMatrixRef<T> matrix, double negligible, Index most, Random random) {
    Matrix<T> rows = randomized_qb<T>(clone(matrix), negligible, most, random).rows;
    factors = {Matrix<T>(matrix.rows, 0), Matrix<T>(matrix.cols, 0)};
    if (rows.rows == 0) return;
    SingularTriples<T> triples = svd(transposed(rows));
    values = std::move(triples.values);
    factors[1] = std::move(triples.u);
    conjugate_in_place<T>(factors[1]);
    factors[0] = multiply(Product::ab, matrix, factors[1]);
    conjugate_in_place<T>(factors[1]);
    scale<T>(factors[1], 1, nullptr, values.data());
  }
};

/// The classes of the singular values that must stay for the others to be within `allowed`.
template <class T>
std::vector<Index> leading_parities(const std::vector<ClassSvd<T>>& classes, double allowed) {
  std::vector<std::pair<double, Index>> all;
  for (Index parity = 0; parity < size_of(classes); ++parity) {
    for (const double value : classes[parity].values) all.emplace_back(-value, parity);
  }
  std::sort(all.begin(), all.end());
  for (double lost2 = 0; !all.empty(); all.pop_back()) {
    lost2 += abs2(all.back().first);
    if (lost2 > abs2(allowed)) break;
  }
  std::vector<Index> parities;
  parities.reserve(all.size());
  for (const auto& entry : all) parities.push_back(entry.second);
  return parities;
}

/// The map from a skeleton of the cell's candidates, or with `which` 1 of the far ones. The first
/// gives the right singular vectors times their values, and the second the left ones.
template <class T>
NodalMap<T> map_from_skeleton(const std::vector<ClassSvd<T>>& classes, int which,
                              const Candidates& candidates, const Reflections& group,
                              const std::vector<Index>& parities, double allowed, double unit) {
  std::vector<RowFit<T>> fits;
  for (Index parity = 0; parity < size_of(classes); ++parity) {
    const ClassSvd<T>& triples = classes[parity];
    auto targets = Matrix<T>::zeros(std::count(parities.begin(), parities.end(), parity),
                                    size_of(triples.values));
    for (Index k = 0; k < targets.rows; ++k) targets(k, k) = triples.values[k];
    fits.push_back({triples.factors[which], std::move(targets)});
  }
  JointSkeleton<T> skeleton = pick_joint_skeleton(fits, allowed);
  const std::vector<double> roots = take(candidates.roots, skeleton.rows);
  for (Index parity = 0; parity < size_of(classes); ++parity) {
    std::vector<double> factors = classes[parity].values;
    for (double& factor : factors) factor = which == 0 ? 1 : 1 / (factor * unit);
    scale<T>(skeleton.coefficients[parity], 1.0 / group.size(), factors.data(), roots.data());
  }
  return {group, group.images(candidates.dofs.select(skeleton.rows)),
          std::move(skeleton.coefficients), parities};
}

/// Nothing if the rank comes too near the number of candidates.
template <class T>
std::optional<CellBasis<T>> basis_on(const Both<Candidates>& candidates, const Reflections& group,
                                     int side, double allowed, const Assembler<T>& kernel,
                                     Random& random, Run& run) {
  Matrix<T> values =
      kernel_from(side, group.images(candidates[0].dofs), candidates[1].dofs, kernel, run);
  group.transform<T>(values);
  const Index height = candidates[0].dofs.size();
  const Index most = scaled(values.cols + 1, tuning::kSlack / tuning::kFarPerRank);
  const std::uint64_t seed = random.bits();
  std::vector<ClassSvd<T>> classes(group.size());
  // From here on, `allowed` is 1.
  run.for_each(group.size(), [&](Index parity) {
    const MatrixRef<T> matrix = values.row_range(parity * height, height);
    scale(matrix, 1 / (allowed * group.size()), candidates[0].roots.data(),
          candidates[1].roots.data());
    const double negligible = std::max(tuning::kInnerSkeletonShare / std::sqrt(group.size()),
                                       4 * kEpsilon * std::sqrt(norm2(matrix)));
    classes[parity] = {matrix, negligible, most, Random(seed + parity).fork()};
  });
  const std::vector<Index> parities = leading_parities(classes, 1);
  for (Index parity = 0; parity < group.size(); ++parity) {
    if (std::count(parities.begin(), parities.end(), parity) >= most) return std::nullopt;
  }
  Both<NodalMap<T>> maps;
  run.for_each(2, [&](Index which) {
    maps[which] =
        map_from_skeleton(classes, static_cast<int>(which), candidates[which], group, parities,
                          which == 0 ? tuning::kInnerSkeletonShare : tuning::kPartShare, allowed);
  });
  return CellBasis<T>{std::move(maps[1]), std::move(maps[0])};
}

template <class T>
double error_on(const Both<Candidates>& fresh, const CellBasis<T>& basis, int side,
                const Assembler<T>& kernel, Run& run) {
  const Matrix<T> phi = basis.outer.to_coefficients(
      kernel_from(1 - side, basis.outer.nodes, fresh[0].dofs, kernel, run));
  const Matrix<T> psi =
      basis.inner.to_coefficients(kernel_from(side, basis.inner.nodes, fresh[1].dofs, kernel, run));
  Matrix<T> errors = kernel_from(side, fresh[0].dofs, fresh[1].dofs, kernel, run);
  multiply_add(Product::at_b, -1, phi, psi, errors);
  scale<T>(errors, 1, fresh[0].roots.data(), fresh[1].roots.data());
  return safe_norm<T>(errors);
}

Both<Candidates> trial_points(const CellView& view, const KernelTraits& traits, int side,
                              Random& random) {
  const Reflections none;
  return {Candidates(random_cell_points(view, none, tuning::kSmallSample, random), view, traits,
                     side, random),
          Candidates(far_points(view, none, tuning::kSmallSample, random), view, traits, 1 - side,
                     random)};
}

template <class T>
double accuracy_for(const CellView& view, double allowed, const Assembler<T>& kernel, Run& run) {
  return std::clamp(allowed / estimate_far_norm(view, kernel, Random(0), run), kEpsilon, 0.1);
}

Both<Candidates> candidates_for(const CellView& view, const Reflections& group, int side,
                                double accuracy, Index growth, const KernelTraits& traits,
                                Random& random) {
  const auto axes = static_cast<int>(std::count_if(view.widths.begin(), view.widths.end(),
                                                   [](double width) { return width > 0; }));
  const double rank = guess_cell_rank(accuracy, axes, 1) / group.size() + tuning::kSpareRank;
  const double far = tuning::kFarPerRank * rank * std::pow(tuning::kGrowth, growth);
  return {Candidates(cell_grid(view, group, accuracy, 2 * growth), view, traits, side, random),
          Candidates(far_points(view, group, static_cast<Index>(far), random), view, traits,
                     1 - side, random)};
}

bool are_too_many(const Both<Candidates>& candidates, const Reflections& group) {
  return candidates[0].dofs.size() * candidates[1].dofs.size() * group.size() >
         (tuning::kWorthAskingBytes / sizeof(double));
}

}  // namespace

template <class T>
double estimate_far_norm(const CellView& view, const Assembler<T>& kernel, Random random,
                         Run& run) {
  const Both<Candidates> points = trial_points(view, kernel.traits(), 0, random);
  Matrix<T> values = kernel.matrix(points[0].dofs, points[1].dofs, run);
  scale<T>(values, 1, points[0].roots.data(), points[1].roots.data());
  return safe_norm<T>(values);
}

template <class T>
std::optional<CellBasis<T>> choose_cell_basis(const CellView& view, const Reflections& group,
                                              int side, double allowed, const Assembler<T>& kernel,
                                              WorkAccount& account, Random random, Run& run) {
  const KernelTraits& traits = kernel.traits();
  const double accuracy = accuracy_for(view, allowed, kernel, run);
  for (Index growth = 0; growth <= tuning::kMostRetries; ++growth) {
    const Both<Candidates> candidates =
        candidates_for(view, group, side, accuracy, growth, traits, random);
    const auto far = static_cast<double>(candidates[1].dofs.size());
    const double values = static_cast<double>(candidates[0].dofs.size() * group.size()) * far;
    // The range finder and the SVD each take a class's rank, up to a third of the far candidates.
    const double steps = 2 * values * far / 3;
    if (are_too_many(candidates, group) || !account.affords(values, steps)) break;
    account.spend(values, steps);
    std::optional<CellBasis<T>> basis =
        basis_on(candidates, group, side, allowed, kernel, random, run);
    if (basis && error_on(trial_points(view, traits, side, random), *basis, side, kernel, run) <=
                     tuning::kSlack * allowed)
      return basis;
  }
  return std::nullopt;
}

template <class T>
double estimate_cell_rank(const CellView& view, const Reflections& group, double allowed,
                          const Assembler<T>& kernel, Run& run) {
  Random random(0);
  const Both<Candidates> candidates = candidates_for(
      view, group, 0, accuracy_for(view, allowed, kernel, run), 0, kernel.traits(), random);
  if (are_too_many(candidates, group)) return kInfinity;
  Matrix<T> values = kernel.matrix(group.images(candidates[0].dofs), candidates[1].dofs, run);
  group.transform<T>(values);
  // The class that is odd along one axis has about the mean rank.
  const Index height = candidates[0].dofs.size();
  const MatrixRef<T> matrix = values.row_range(group.size() > 1 ? height : 0, height);
  scale(matrix, 1 / (allowed * std::sqrt(group.size())), candidates[0].roots.data(),
        candidates[1].roots.data());
  const QbFactor<T> factor = randomized_qb(matrix, 1, matrix.cols, random);
  const std::vector<double> norms2 = row_norms2<T>(factor.rows);
  Index rank = factor.rows.rows;
  for (double lost2 = factor.lost2; rank > 0 && (lost2 += norms2[rank - 1]) <= 1;) --rank;
  return tuning::kRankPerSketched * static_cast<double>(rank * group.size());
}

double guess_cell_rank(double accuracy, int dim, int components) {
  const double digits = std::max(-std::log10(accuracy), 1.0);
  return components * (dim > 2 ? 1.55 * std::pow(digits, 2.3) : 2 * std::pow(digits, 1.35));
}

SIXLR_INSTANTIATE(estimate_cell_rank);
SIXLR_INSTANTIATE(estimate_far_norm);
SIXLR_INSTANTIATE(choose_cell_basis);

}  // namespace sixlr::detail
