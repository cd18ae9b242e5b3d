#include "verify/check.hpp"

#include "dense/algebra.hpp"
#include "verify/tuning.hpp"

namespace sixlr::detail {
namespace {

/// A complex vector tells as much as two real ones.
template <class T>
Index vector_count() {
  return ceil_div(tuning::kProbes, kParts<T>);
}

/// Columns of 1 and -1, or of random phases; then, if there are scales, the same times those.
template <class T>
Matrix<T> test_vectors(const Tree& tree, const std::vector<double>& scales, bool is_balanced,
                       Random& random, Run& run) {
  const Index count = vector_count<T>();
  Matrix<T> vectors(tree[0].size, is_balanced ? count : 2 * count);
  std::vector<T> values{1, -1};
  if constexpr (kIsComplex<T>) {
    values.resize(256);
    for (Index k = 0; k < 256; ++k) values[k] = std::polar(1.0, static_cast<double>(k) * kPi / 128);
  }
  constexpr unsigned kBits = kIsComplex<T> ? 8 : 1;
  constexpr Index kPerWord = 64 / kBits;
  std::vector<std::uint64_t> words(ceil_div(vectors.rows * count, kPerWord));
  for (std::uint64_t& word : words) word = ~random.bits();
  run.for_ranges(vectors.rows * count, [&](Index first, Index end) {
    for (Index k = first; k < end; ++k)
      vectors.data()[k] = values[(words[k / kPerWord] >> k % kPerWord * kBits) % (1U << kBits)];
  });
  for (Index j = count; j < vectors.cols; ++j) {
    for (Index i = 0; i < vectors.rows; ++i)
      vectors(tree.order()[i], j) = vectors(tree.order()[i], j - count) * scales[i];
  }
  return vectors;
}

template <class T>
class SideCheck {
 public:
  /// The entries of the vectors have a mean square of 1.
  SideCheck(Matrix<T> vectors, const Multiply<T>& multiply, const TrueRows<T>& truth, int side,
            const CheckGoal& goal, const Collective& processes, Random& random, Run& run)
      : multiply_(multiply),
        truth_(truth),
        goal_(goal),
        processes_(processes),
        random_(random),
        run_(run),
        side_(side),
        own_(truth.sides[side]),
        forms_(goal.is_balanced ? 1 : 2),
        vectors_(std::move(vectors)),
        products_(own_.dofs->size(), vectors_.cols),
        floors_(goal.floors) {
    if (goal.strengths) {
      strengths_ = goal.strengths(side);
      if (strengths_.empty()) strengths_.assign(products_.rows, 1);
    } else {
      take_products(nullptr);
      strengths_ = row_strengths(form_of(products_, 0), 1 / unit_);
    }
    raise_floors_to_rounding();
  }

  FarError run(double effort) {
    for (int round = 1;; ++round, effort *= abs2(tuning::kSlack)) {
      const FarError found = estimate(draw(effort));
      const bool has_failed = found.relative() > tuning::kCheckMargin * goal_.tol;
      if (has_failed || !is_in_doubt_ || round == tuning::kMostDoubtRounds) return found;
    }
  }

  FarError run_on_all() { return estimate(Sample::all(products_.rows)); }

 private:
  [[nodiscard]] Index count() const { return vectors_.cols / forms_; }
  [[nodiscard]] MatrixRef<T> form_of(MatrixRef<T> columns, int form) const {
    return columns.col_range(form * count(), count());
  }

  void take_products(const std::vector<Index>* positions) {
    multiply_(vectors_, products_, side_ == 1, positions);
    products_ = own_.tree->sorted<T>(products_, run_);
    unit_ = 1 / unit_scale(
                    std::max(processes_.maximum(largest(form_of(products_, 0))), goal_.floors[0]));
  }

  void raise_floors_to_rounding() {
    const ClusteredDofs& other = truth_.sides[1 - side_];
    const double rounding =
        processes_.maximum(far_rounding(own_, other, truth_.kernel, side_ == 1));
    for (int form = 0; form < forms_ && rounding > 0; ++form) {
      double norm = rounding / goal_.tol;
      for (const int side : {0, 1}) {
        const Dofs& dofs = *truth_.sides[side].dofs;
        norm *=
            processes_.norm(form == 0 ? dofs.weight_norm() : dofs.weight_norm(truth_.scales[side]));
      }
      floors_[form] = std::max(floors_[form], norm);
    }
  }

  /// Spends this rank's share of the draws.
  void spend(double draws, const Floats& importance, InclusionProbabilities& probabilities) const {
    const double own = std::accumulate(importance.begin(), importance.end(), 0.0);
    const double all = processes_.sum(own);
    if (own > 0) probabilities.add(importance, draws * own / all);
  }

  /// A kernel that is not radial may be periodic, and then the rows at the ends of each axis see
  /// each other. Each halving of the distance to an end gets as many draws.
  void favour_extremes(double draws, InclusionProbabilities& probabilities) const {
    const PointSet& places = own_.dofs->locations();
    Bounds box(places.range());
    box.include_processes(processes_);
    const double count = processes_.sum(static_cast<double>(places.size()));
    Floats importance(places.size(), 0.0F);
    for (int k = 0; k < places.dim(); ++k) {
      const double step = (box.hi[k] - box.lo[k]) / count;
      for (Index i = 0; step > 0 && i < places.size(); ++i) {
        const double depth = std::min(places(i, k) - box.lo[k], box.hi[k] - places(i, k));
        importance[i] += static_cast<float>(step / (depth + step));
      }
    }
    spend(draws, importance, probabilities);
  }

  /// The masses are returned as their square roots.
  Sample draw(double effort) {
    const Index size = products_.rows;
    const double share =
        static_cast<double>(size) / std::max(processes_.sum(static_cast<double>(size)), 1.0);
    const double draws = effort * std::max<double>(tuning::kSpreadDraws * share, tuning::kProbes);
    InclusionProbabilities probabilities = tree_probabilities(*own_.tree, draws);
    spend(effort * tuning::kGuidedDraws, strengths_, probabilities);
    if (!goal_.is_radial) favour_extremes(effort * tuning::kGuidedDraws, probabilities);
    if (is_in_doubt_) spend(effort * tuning::kGuidedDraws, leaf_errors_, probabilities);
    return draw_rows(probabilities, size, draws, random_);
  }

  FarError estimate(const Sample& rows) {
    if (goal_.strengths) take_products(&rows.members);
    Matrix<T> differences = take_rows(products_, rows.members);
    const Both<double> far_norms2 =
        truth_.subtract(side_, rows, vectors_, differences, unit_, run_);
    FarError found;
    std::vector<double> blame(rows.size());
    is_in_doubt_ = false;
    for (int form = 0; form < forms_; ++form) {
      const MatrixRef<T> errors = form_of(differences, form);
      scale(errors, 1, rows.mass.data());
      if (form == 1) scale(errors, 1, take(truth_.scales[side_], rows.members).data());
      const double norm = processes_.norm(safe_norm(errors));
      const double far_norm = std::sqrt(processes_.sum(far_norms2[form])) * (form == 0 ? unit_ : 1);
      found.errors[form] = norm / std::sqrt(static_cast<double>(count()));
      // The squares overflow only if the products have missed nearly everything.
      found.norms[form] = std::isfinite(far_norm) ? std::max(far_norm, floors_[form]) : norm;
      if (norm == 0) continue;
      if (found.norms[form] == 0) found.norms[form] = norm;
      scale(errors, unit_scale(norm));
      std::vector<double> shares = row_norms2(errors);
      double variance = 0;
      for (Index k = 0; k < rows.size(); ++k) {
        shares[k] /= abs2(norm * unit_scale(norm));
        variance += abs2(shares[k]) * (1 - 1 / abs2(rows.mass[k]));
        blame[k] += shares[k] * std::min(found.relative(form) / goal_.tol, 1e6);
      }
      const double bound = found.relative(form) * (1 + tuning::kDoubt * processes_.sum(variance));
      is_in_doubt_ = is_in_doubt_ || bound > goal_.tol;
    }
    leaf_errors_.assign(products_.rows, 0.0F);
    for (Index k = 0; k < rows.size(); ++k) {
      const Tree::Cluster& leaf = (*own_.tree)[own_.tree->leaf_at(rows.members[k])];
      for (Index i = leaf.first; i < leaf.first + leaf.size; ++i)
        leaf_errors_[i] += static_cast<float>(blame[k]);
    }
    std::vector<Index> worst = sequence(rows.size());
    std::stable_sort(worst.begin(), worst.end(),
                     [&](Index a, Index b) { return blame[a] > blame[b]; });
    worst.resize(std::min(tuning::kFewSamples, rows.size()));
    found.worst_rows = take(rows.members, worst);
    return found;
  }

  const Multiply<T>& multiply_;
  const TrueRows<T>& truth_;
  const CheckGoal& goal_;
  const Collective& processes_;
  Random& random_;
  Run& run_;
  int side_;
  const ClusteredDofs& own_;
  int forms_;  // 2 with the equilibrated matrix.
  Matrix<T> vectors_;
  Matrix<T> products_;  // In the tree's order.
  Floats strengths_;
  Both<double> floors_;
  double unit_ = 1;  // Keeps the squares of entries in range.
  bool is_in_doubt_ = false;
  Floats leaf_errors_;  // The errors that the last sample found in each row's leaf.
};

}  // namespace

template <class T>
FarError check_far_field(const Multiply<T>& multiply, const TrueRows<T>& truth,
                         const CheckGoal& goal, const Collective& processes, Random& random,
                         Run& run) {
  run.begin("checking");
  if (goal.far_share == 0) return {};
  auto check = [&](int side) {
    Matrix<T> vectors = test_vectors<T>(*truth.sides[1 - side].tree, truth.scales[1 - side],
                                        goal.is_balanced, random, run);
    return SideCheck<T>(std::move(vectors), multiply, truth, side, goal, processes, random, run);
  };
  if (goal.effort == CheckEffort::complete) return check(0).run_on_all();
  // Rows with few far entries are cheap, and a small far field is the easier to miss.
  const double effort = goal.effort == CheckEffort::raised
                            ? tuning::kMostEffort
                            : std::min(1 / goal.far_share, tuning::kMostEffort);
  FarError found = check(0).run(effort);
  if (goal.is_symmetric) return found;
  // A sample that misses a few strong rows sees too little of both the error and the norm.
  const FarError columns = check(1).run(effort);
  for (const int form : {0, 1}) {
    found.errors[form] = std::max(found.errors[form], columns.errors[form]);
    found.norms[form] = std::max(found.norms[form], columns.norms[form]);
  }
  return found;
}

template <class T>
FarError check_product(ConstMatrixRef<T> x, ConstMatrixRef<T> product, const TrueRows<T>& truth,
                       CheckGoal goal, Random& random, Run& run) {
  run.begin("checking");
  if (goal.far_share == 0) return {};
  goal.is_balanced = true;
  goal.floors[0] =
      std::max(goal.floors[0], safe_norm(product) / std::sqrt(static_cast<double>(x.cols)));
  goal.strengths = {};
  const Multiply<T> known = [&](ConstMatrixRef<T> /*in*/, MatrixRef<T> out, bool /*transpose*/,
                                const std::vector<Index>* /*positions*/) { copy(product, out); };
  const Collective alone;
  return SideCheck<T>(clone(x), known, truth, 0, goal, alone, random, run)
      .run(std::min(1 / goal.far_share, tuning::kMostEffort));
}

template <class T>
std::vector<double> errors_on(ConstMatrixRef<T> x, ConstMatrixRef<T> products,
                              const TrueRows<T>& truth, int side, double draws, Random random,
                              Run& run) {
  const Tree& tree = *truth.sides[side].tree;
  const Matrix<T> sorted = tree.sorted<T>(products, run);
  InclusionProbabilities probabilities = tree_probabilities(tree, draws);
  probabilities.add(row_strengths<T>(sorted, unit_scale(largest(sorted))), draws / 4);
  const Sample rows = draw_rows(probabilities, sorted.rows, draws, random);
  Matrix<T> errors = take_rows(sorted, rows.members);
  truth.subtract(side, rows, x, errors, 1, run);
  scale(errors, 1, rows.mass.data());
  std::vector<double> norms(x.cols);
  for (Index j = 0; j < x.cols; ++j) norms[j] = safe_norm(errors.col_range(j, 1));
  return norms;
}

SIXLR_INSTANTIATE(check_far_field);
SIXLR_INSTANTIATE(check_product);
SIXLR_INSTANTIATE(errors_on);

}  // namespace sixlr::detail
