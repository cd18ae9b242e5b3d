#include "hierarchical/builder.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "hierarchical/symmetry.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

constexpr double kMargin = 0.6;  // The share of tol that the estimated error may take.
constexpr const char* kMemoryAdvice =
    "; raise tol, or pass store=False to evaluate the kernel during products";

/// Whether evaluating an entry again takes about as long as reading it from memory, or less.
bool is_cheap(const Formula* formula, double atoms_per_entry) {
  return formula != nullptr && formula->shape != Formula::Shape::power &&
         formula->shape != Formula::Shape::hankel && atoms_per_entry <= 1;
}

/// A first guess, which sizes the leaves and their samples.
Index typical_rank(double tol, int dim, int components) {
  const double digits = -std::log10(tol) + 1;
  return static_cast<Index>(digits * (dim == 1 ? 1.5 : (dim == 2 ? 3.5 : 4.5))) * components;
}

/// The sites that the host's near field is asked for by.
Sites numbered(const Sites& sites, const std::vector<Index>& positions,
               const std::vector<Index>& numbers) {
  Sites result(sites.locations().select(positions));
  result.ids = take(numbers, positions);
  return result;
}

template <class T>
Matrix<T> ask_host(const Strip<T>& strip, const BasesPair<T>& bases,
                   const Both<const std::vector<Index>*>& numbers, const Assembler<T>& entries) {
  std::vector<Index> own;
  bases[0]->append_positions(strip.target, own);
  const Sites rows = numbered(*bases[0]->side().sites, own, *numbers[0]);
  const Sites cols =
      numbered(*bases[1]->side().sites, strip.source_positions(*bases[1]), *numbers[1]);
  Matrix<T> values(rows.size(), cols.size());
  entries.fill(rows, cols, values);
  return values;
}

void require_symmetry(double asymmetry, double tol, const char* source) {
  if (asymmetry <= tol) return;
  throw ToleranceError(
      text("the matrix missed tol = ", tol, ": ", source,
           " is not symmetric as declared. Between near points it differs from its transpose by "
           "about ",
           asymmetry,
           " of its norm. Hermitian is not enough; leave the declaration out, or raise tol."),
      asymmetry);
}

/// From evenly spaced strips, in units of `unit`.
template <class T>
double estimate_norm2(const std::vector<Strip<T>>& strips, const BasesPair<T>& bases, double unit,
                      const Assembler<T>& kernel) {
  constexpr Index kStrips = 32;
  const Index count = std::min(kStrips, size_of(strips));
  double sum = 0;
  for (Index k = 0; k < count; ++k) {
    const Strip<T>& strip = strips[k * size_of(strips) / count];
    const Matrix<T> values =
        strip.values.rows > 0 ? clone(strip.values) : evaluate_strip(strip, bases, kernel);
    scale(values, 1 / unit);
    sum += norm2(values) * (strip.mirrored ? 2 : 1) * static_cast<double>(strips.size()) /
           static_cast<double>(count);
  }
  return sum;
}

}  // namespace

template <class T>
Plan make_plan(const Evaluator<T>& kernel, int dim, double atoms_per_entry, bool same_sides,
               double tol, const HierarchicalOptions<T>& options) {
  Plan plan{tol, options.store.value_or(!is_cheap(kernel.formula(), atoms_per_entry)),
            typical_rank(tol, dim, kernel.traits().components)};
  // Smaller leaves have less near field to hold; larger ones take fewer steps, and fewer calls.
  const bool holds_near = (plan.store || options.near_field) && kernel.traits().concurrent;
  plan.leaf_size = std::clamp<Index>(scaled(plan.rank_guess, holds_near ? 2 : 3.2), 32, 256);
  plan.symmetric = same_sides && kernel.traits().symmetric;
  plan.symmetric_near = plan.symmetric && (!options.near_field || options.near_options.symmetric);
  plan.coincident_is_far = !options.near_field && !kernel.traits().by_index;
  return plan;
}

template <class T>
Builder<T>::Builder(EvaluatorPtr<T> kernel, Both<Ordered> sides, Plan plan,
                    const HierarchicalOptions<T>& options, std::uint64_t seed, Run& run)
    : evaluator_(std::move(kernel)),
      kernel_(*evaluator_),
      sides_(std::move(sides)),
      plan_(plan),
      options_(options),
      random_(seed),
      run_(run),
      goal_{plan.tol, plan.rank_guess, 1} {
  const bool same = sides_[0].sites == sides_[1].sites;
  layouts_[0] = std::make_shared<Layout>(sides_[0]);
  layouts_[1] = same ? layouts_[0] : std::make_shared<Layout>(sides_[1]);
  pairs_ = partition({&layout(0), &layout(1)}, {{0, 0}}, plan.coincident_is_far, run_);
  require_room();
  for (const int which : {0, 1}) {
    samplers_[which] = which == 1 && same ? samplers_[0]
                                          : std::make_shared<FarField>(sides_[which], layout(which),
                                                                       kernel_.traits().by_index,
                                                                       random_.bits(), run_);
  }
}

// The near blocks are known exactly, and the rest from the guess.
template <class T>
void Builder<T>::require_room() {
  Both<double> entries{};  // Far and near.
  for (const Pair& pair : pairs_) {
    double count = 1;
    for (const int which : {0, 1}) {
      const Index size = layout(which).clusters[pair[which].cluster()].size;
      count *=
          static_cast<double>(pair[which].is_skeleton() ? std::min(size, plan_.rank_guess) : size);
    }
    entries[is_near(pair) ? 1 : 0] += count;
  }
  if (plan_.store || options_.near_field)
    near_bytes_ = sizeof(T) * entries[1] / (plan_.symmetric_near ? 2 : 1);
  const double far = plan_.store ? entries[0] / (plan_.symmetric ? 2 : 1) : 0;
  const auto bases = static_cast<double>(
      (sides_[0].sites->size() + (plan_.symmetric ? 0 : sides_[1].sites->size())) *
      plan_.rank_guess);
  require_memory(near_bytes_ + sizeof(T) * (far + bases), "the matrix",
                 plan_.store ? kMemoryAdvice : "");
}

template <class T>
BasesPair<T> Builder<T>::choose_bases(Both<std::vector<Opposite>> beyond) {
  BasesPair<T> bases;
  for (const int which : {0, 1}) {
    run_.begin(which == 0 ? "choosing the row skeletons" : "choosing the column skeletons");
    beyond[which].push_back({&sampler(1 - which), &pairs_});
    bases[which] = which == 1 && plan_.symmetric
                       ? bases[0]
                       : std::make_shared<const Bases<T>>(
                             build_bases(sides_[which], which, layout(which), beyond[which], goal_,
                                         kernel_, random_.fork(), run_));
  }
  return bases;
}

template <class T>
Field<T> Builder<T>::far_field(const std::vector<Pair>& pairs, BasesPair<T> bases, bool symmetric) {
  std::vector<Strip<T>> strips = make_strips(pairs, false, symmetric, bases);
  if (plan_.store) {
    double entries = 0;
    for (const Strip<T>& strip : strips)
      entries += static_cast<double>(bases[0]->size(strip.target) * strip.width(*bases[1]));
    require_memory(near_bytes_ + sizeof(T) * entries, "the matrix", kMemoryAdvice);
    run_.begin("evaluating the far field");
    run_.for_each(
        size_of(strips),
        [&](Index s) { strips[s].values = evaluate_strip(strips[s], bases, kernel_); },
        kernel_.traits().concurrent);
  }
  return {std::move(strips), std::move(bases)};
}

template <class T>
bool Builder<T>::refine(const FarError& checked) {
  constexpr int kMostBuilds = 5;
  if (checked.relative() <= kMargin * plan_.tol || builds_++ == kMostBuilds) return false;
  // A small miss means that errors added up; a large one, that the samples overlooked something.
  const double miss = checked.relative() / (kMargin * plan_.tol);
  goal_.tol /= std::min(1.3 * miss, 5.0);
  goal_.sampling *= miss > 2 ? 3 : 1.3;
  return true;
}

// The faint far field of a steep kernel may resist refinement, and still be far too small to
// matter.
template <class T>
double Builder<T>::accept(const FarError& checked, double near_norm2) const {
  constexpr double kFaint = 1e-3;
  if (checked.error == 0) return 0;
  const double whole_norm = std::hypot(checked.far_norm, std::sqrt(near_norm2));
  if (checked.error <= kMargin * plan_.tol * std::max(checked.far_norm, kFaint * whole_norm))
    return checked.error / whole_norm;
  const bool is_declared = plan_.symmetric && kernel_.formula() == nullptr;
  throw ToleranceError(
      text("the matrix missed tol = ", plan_.tol, ": the error of its far field is still about ",
           checked.relative(), ". The kernel is rough or noisy at this level, ",
           is_declared ? "is not symmetric as declared, " : "",
           "or its entries do not follow the points' places. Raise tol."),
      checked.relative());
}

template <class T>
double Builder<T>::add_near(Field<T>& field, const std::vector<Pair>& pairs, bool symmetric,
                            const Both<const std::vector<Index>*>& numbers, double unit) {
  BasesPair<T> bases = field.bases();
  std::vector<Strip<T>> strips = make_strips(pairs, true, symmetric, bases);
  run_.begin("evaluating the near field");
  std::optional<kernels::Entries<T>> host;
  std::optional<Assembler<T>> hosts_entries;
  if (options_.near_field) {
    host.emplace(options_.near_field, options_.near_options);
    hosts_entries.emplace(*Access::impl(*host), "near");
  }
  auto evaluate = [&](const Strip<T>& strip) {
    return host ? ask_host(strip, bases, numbers, *hosts_entries)
                : evaluate_strip(strip, bases, kernel_);
  };
  if (host || plan_.store) {
    run_.for_each(
        size_of(strips), [&](Index s) { strips[s].values = evaluate(strips[s]); },
        (host ? *hosts_entries : kernel_).traits().concurrent);
  }
  if (symmetric && (host || kernel_.formula() == nullptr))
    require_symmetry(estimate_asymmetry<T>(strips, evaluate), plan_.tol,
                     host ? "near" : "the kernel");
  const double near_norm2 = estimate_norm2(strips, bases, unit, kernel_);
  for (Strip<T>& strip : std::move(field).release()) strips.push_back(std::move(strip));
  strips.shrink_to_fit();
  field = Field<T>(std::move(strips), std::move(bases));
  return near_norm2;
}

template <class T>
std::shared_ptr<const Compressed<T>> Builder<T>::finish(Field<T> field) const {
  return std::make_shared<Compressed<T>>(
      Compressed<T>{evaluator_, std::move(field), plan_.tol, options_.seed,
                    static_cast<bool>(options_.near_field), plan_.symmetric_near});
}

template Plan make_plan(const Evaluator<double>&, int, double, bool, double,
                        const HierarchicalOptions<double>&);
template class Builder<double>;
template Plan make_plan(const Evaluator<Complex>&, int, double, bool, double,
                        const HierarchicalOptions<Complex>&);
template class Builder<Complex>;

}  // namespace sixlr::detail
