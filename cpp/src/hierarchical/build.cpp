#include <optional>

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "hierarchical/verify.hpp"
#include "hierarchical/whole.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail {
namespace {

constexpr double kMargin = 0.6;  // The share of tol that the estimated error may take.
constexpr const char* kMemoryAdvice =
    "; raise tol, or pass store=False to evaluate the kernel during products";

/// Whether evaluating an entry again takes about as long as reading it from memory, or less.
bool is_cheap(const Formula* formula, const Sites& rows, const Sites& cols) {
  return formula != nullptr && formula->shape != Formula::Shape::power &&
         formula->shape != Formula::Shape::hankel &&
         rows.atoms_per_site() * cols.atoms_per_site() <= 1;
}

/// A first guess, which sizes the leaves and their samples.
Index typical_rank(double tol, int dim, int components) {
  const double digits = -std::log10(tol) + 1;
  return static_cast<Index>(digits * (dim == 1 ? 1.5 : (dim == 2 ? 3.5 : 4.5))) * components;
}

/// The sites that the host's near field is asked for by.
Sites numbered(const Sites& sites, const std::vector<Index>& positions, const Tree& tree) {
  Sites result(sites.locations().select(positions));
  result.ids = take(tree.order(), positions);
  return result;
}

template <class T>
class Builder {
 public:
  Builder(EvaluatorPtr<T> kernel, Both<Ordered> sides, double tol, bool store,
          const HierarchicalOptions<T>& options, Run& run)
      : evaluator_(std::move(kernel)),
        kernel_(*evaluator_),
        sides_(std::move(sides)),
        tol_(tol),
        store_(store),
        options_(options),
        random_(options.seed),
        run_(run) {
    const bool same = sides_[0].sites == sides_[1].sites;
    symmetric_ = same && kernel_.traits().symmetric;
    symmetric_near_ = symmetric_ && (!options.near_field || options.near_options.symmetric);
    layouts_[0] = std::make_shared<Layout>(sides_[0]);
    layouts_[1] = same ? layouts_[0] : std::make_shared<Layout>(sides_[1]);
    pairs_ = partition(sides_, {layouts_[0].get(), layouts_[1].get()},
                       !options.near_field && !kernel_.traits().by_index, run_);
  }

  std::shared_ptr<HierarchicalMap<T>> build(Index rank_guess) {
    require_room(rank_guess);
    FarError checked;
    Field<T> far = checked_far_field(rank_guess, checked);
    const BasesPair<T> bases = far.bases();
    std::vector<Strip<T>> strips = make_strips(pairs_, true, symmetric_near_, bases);
    run_.begin("evaluating the near field");
    if (options_.near_field) {
      fill_from_host(strips, bases);
    } else if (store_) {
      fill(strips, bases);
    }
    const double norm = std::hypot(checked.far_norm, near_norm(strips, bases, checked.unit));
    require_accuracy(checked, norm);
    for (Strip<T>& strip : std::move(far).release()) strips.push_back(std::move(strip));
    strips.shrink_to_fit();

    auto map = std::make_shared<HierarchicalMap<T>>(
        std::make_shared<Compressed<T>>(
            Compressed<T>{evaluator_, Field<T>(std::move(strips), bases), tol_, options_.seed,
                          static_cast<bool>(options_.near_field), symmetric_near_}),
        options_.diagonal);
    map->threads = options_.threads;
    map->report.error = checked.error == 0 ? 0 : checked.error / norm;
    map->report.evaluations = kernel_.evaluations();
    map->report.seconds = run_.seconds();
    return map;
  }

 private:
  /// Before any kernel entry is evaluated: the near blocks exactly, and the rest from the guess.
  void require_room(Index rank_guess) {
    Both<double> entries{};  // Far and near.
    for (const Pair& pair : pairs_) {
      double count = 1;
      for (const int side : {0, 1}) {
        const Index size = (*sides_[side].tree)[pair[side].cluster()].size;
        count *= static_cast<double>(pair[side].is_skeleton() ? std::min(size, rank_guess) : size);
      }
      entries[is_near(pair) ? 1 : 0] += count;
    }
    if (store_ || options_.near_field)
      near_bytes_ = sizeof(T) * entries[1] / (symmetric_near_ ? 2 : 1);
    const double far = store_ ? entries[0] / (symmetric_ ? 2 : 1) : 0;
    const auto bases = static_cast<double>(
        (sides_[0].sites->size() + (symmetric_ ? 0 : sides_[1].sites->size())) * rank_guess);
    require_memory(near_bytes_ + sizeof(T) * (far + bases), "the matrix",
                   store_ ? kMemoryAdvice : "");
  }

  Field<T> far_field(const Both<std::shared_ptr<FarField>>& samplers, SkeletonGoal goal) {
    BasesPair<T> bases;
    for (const int side : {0, 1}) {
      run_.begin(side == 0 ? "choosing the row skeletons" : "choosing the column skeletons");
      bases[side] = side == 1 && symmetric_
                        ? bases[0]
                        : std::make_shared<const Bases<T>>(
                              build_bases(sides_, side, *layouts_[side], *samplers[1 - side],
                                          pairs_, goal, kernel_, random_.fork(), run_));
    }
    std::vector<Strip<T>> strips = make_strips(pairs_, false, symmetric_, bases);
    if (store_) {
      double entries = 0;
      for (const Strip<T>& strip : strips)
        entries += static_cast<double>(bases[0]->size(strip.target) * strip.width(*bases[1]));
      require_memory(near_bytes_ + sizeof(T) * entries, "the matrix", kMemoryAdvice);
      run_.begin("evaluating the far field");
      fill(strips, bases);
    }
    return {std::move(strips), std::move(bases)};
  }

  /// The faint far field of a steep kernel may resist refinement, and still be far too small to
  /// matter.
  void require_accuracy(const FarError& checked, double whole_norm) const {
    constexpr double kFaint = 1e-3;
    const double norm =
        checked.far_norm < kFaint * whole_norm ? kFaint * whole_norm : checked.far_norm;
    if (checked.error <= kMargin * tol_ * norm) return;
    const bool is_declared = symmetric_ && kernel_.formula() == nullptr;
    throw ToleranceError(
        text("the matrix missed tol = ", tol_, ": the error of its far field is still about ",
             checked.relative(), ". The kernel is rough or noisy at this level, ",
             is_declared ? "is not symmetric as declared, " : "",
             "or its entries do not follow the points' places. Raise tol."),
        checked.relative());
  }

  /// Refines until the check passes, a few times at most.
  Field<T> checked_far_field(Index rank_guess, FarError& checked) {
    constexpr int kMostBuilds = 5;
    const bool scatter = kernel_.traits().by_index;
    Both<std::shared_ptr<FarField>> samplers;
    samplers[0] =
        std::make_shared<FarField>(sides_[0], *layouts_[0], scatter, random_.bits(), run_);
    samplers[1] =
        layouts_[1] == layouts_[0]
            ? samplers[0]
            : std::make_shared<FarField>(sides_[1], *layouts_[1], scatter, random_.bits(), run_);
    SkeletonGoal goal{tol_, rank_guess, 1};
    for (int builds = 1;; ++builds) {
      Field<T> far = far_field(samplers, goal);
      checked = verify(far, pairs_, tol_, kernel_, random_, run_);
      if (checked.relative() <= kMargin * tol_ || builds == kMostBuilds) return far;
      // A small miss means that errors added up; a large one, that the samples overlooked
      // something.
      const double miss = checked.relative() / (kMargin * tol_);
      goal.tol /= std::min(1.3 * miss, 5.0);
      goal.sampling *= miss > 2 ? 3 : 1.3;
    }
  }

  void fill(std::vector<Strip<T>>& strips, const BasesPair<T>& bases) {
    run_.for_each(
        size_of(strips),
        [&](Index s) { strips[s].values = evaluate_strip(strips[s], bases, kernel_); },
        kernel_.traits().concurrent);
  }

  void fill_from_host(std::vector<Strip<T>>& strips, const BasesPair<T>& bases) {
    const kernels::Entries<T> host(options_.near_field, options_.near_options);
    const Assembler<T> entries(*Access::impl(host), "near");
    auto fill_strip = [&](Index s) {
      Strip<T>& strip = strips[s];
      std::vector<Index> own;
      bases[0]->append_positions(strip.target, own);
      const Sites rows = numbered(*sides_[0].sites, own, *sides_[0].tree);
      const Sites cols =
          numbered(*sides_[1].sites, strip.source_positions(*bases[1]), *sides_[1].tree);
      strip.values = Matrix<T>(rows.size(), cols.size());
      entries.fill(rows, cols, strip.values);
    };
    run_.for_each(size_of(strips), fill_strip, entries.traits().concurrent);
  }

  /// From evenly spaced strips, in units of `unit`.
  double near_norm(const std::vector<Strip<T>>& strips, const BasesPair<T>& bases, double unit) {
    constexpr Index kStrips = 32;
    const Index count = std::min(kStrips, size_of(strips));
    double sum = 0;
    for (Index k = 0; k < count; ++k) {
      const Strip<T>& strip = strips[k * size_of(strips) / count];
      const Matrix<T> values =
          strip.values.rows > 0 ? clone(strip.values) : evaluate_strip(strip, bases, kernel_);
      scale(values, 1 / unit);
      sum += norm2(values) * (strip.mirrored ? 2 : 1) * static_cast<double>(strips.size()) /
             static_cast<double>(count);
    }
    return std::sqrt(sum);
  }

  EvaluatorPtr<T> evaluator_;
  Assembler<T> kernel_;
  Both<Ordered> sides_;
  double tol_;
  bool store_;
  const HierarchicalOptions<T>& options_;
  Random random_;
  Run& run_;
  bool symmetric_ = false;
  bool symmetric_near_ = false;
  Both<std::shared_ptr<Layout>> layouts_;
  std::vector<Pair> pairs_;
  double near_bytes_ = 0;
};

}  // namespace
}  // namespace detail

template <class T>
Hierarchical<T> hierarchical(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                             const HierarchicalOptions<T>& options) {
  using namespace detail;
  Run run(options);
  require_tolerance(tol);
  const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
  Sites rows = make_sites(evaluator->traits(), x, "X");
  Sites cols = make_sites(evaluator->traits(), y, "Y");
  require_same_dimension(rows.dim(), cols.dim(), "X", "Y");
  require_diagonal(options.diagonal, rows.size(), cols.size());

  run.begin("sorting the points");
  const bool store = options.store.value_or(!is_cheap(evaluator->formula(), rows, cols));
  const Index rank = typical_rank(tol, rows.dim(), evaluator->traits().components);
  // Smaller leaves have less near field to hold; larger ones take fewer steps, and fewer calls.
  const bool holds_near = (store || options.near_field) && evaluator->traits().concurrent;
  const Index leaf_size = std::clamp<Index>(scaled(rank, holds_near ? 2 : 3.2), 32, 256);
  Both<Ordered> sides = order_sides(std::move(rows), std::move(cols), leaf_size,
                                    static_cast<bool>(options.near_field));
  return Access::wrap<Hierarchical<T>>(
      Builder<T>(evaluator, std::move(sides), tol, store, options, run).build(rank));
}

template Hierarchical<double> hierarchical(const Kernel<double>&, const Side&, const Side&, double,
                                           const HierarchicalOptions<double>&);
template Hierarchical<Complex> hierarchical(const Kernel<Complex>&, const Side&, const Side&,
                                            double, const HierarchicalOptions<Complex>&);

}  // namespace sixlr
