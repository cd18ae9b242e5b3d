#include "hierarchical/builder.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "hierarchical/metric.hpp"
#include "hierarchical/symmetry.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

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

/// From evenly spaced strips.
template <class T>
double estimate_norm(const std::vector<Strip<T>>& strips, const BasesPair<T>& bases,
                     const Assembler<T>& kernel) {
  constexpr Index kStrips = 32;
  const Index count = std::min(kStrips, size_of(strips));
  double norm = 0;
  for (Index k = 0; k < count; ++k) {
    const Strip<T>& strip = strips[k * size_of(strips) / count];
    const double own = strip.values.rows > 0 ? safe_norm(strip.values)
                                             : safe_norm(evaluate_strip(strip, bases, kernel));
    const auto copies = static_cast<double>((strip.mirrored ? 2 : 1) * size_of(strips));
    norm = std::hypot(norm, own * std::sqrt(copies / static_cast<double>(count)));
  }
  return norm;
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
Builder<T>::Builder(EvaluatorPtr<T> kernel, Both<Sites> sites, bool same_sites, Plan plan,
                    const HierarchicalOptions<T>& options, std::uint64_t seed,
                    const Collective& ranks, Run& run)
    : evaluator_(std::move(kernel)),
      kernel_(*evaluator_),
      plan_(plan),
      seed_(options.seed),
      random_(seed),
      ranks_(ranks),
      run_(run),
      entries_(ranks.sum(static_cast<double>(sites[0].size()))) {
  entries_ *= ranks.sum(static_cast<double>(sites[1].size()));
  if (options.near_field) {
    hosts_near_field_ = Access::impl(kernels::Entries<T>(options.near_field, options.near_options));
    host_.emplace(*hosts_near_field_, "near");
  }
  auto arrange = [&](Both<Sites> given, const Metric& metric) {
    sides_ = order_sides(std::move(given[0]), std::move(given[1]), same_sites, plan.leaf_size,
                         host_.has_value(), metric);
    layouts_[0] = std::make_shared<Layout>(sides_[0]);
    layouts_[1] = same_sites ? layouts_[0] : std::make_shared<Layout>(sides_[1]);
    Builder::repartition();
  };
  // Beside a host's near field, the kernel must not be evaluated on whole rows.
  if (kernel_.formula() != nullptr || host_) {
    arrange(std::move(sites), {});
    return;
  }
  arrange({sites[0].clone(), sites[1].clone()}, {});
  const Metric metric = fit_metric(sites[0], sites[1], kernel_, ranks, run);
  if (!metric.empty()) arrange(std::move(sites), metric);
}

template <class T>
void Builder<T>::repartition() {
  pairs_.clear();
  partition(layouts(), {0, 0}, rough_, plan_.coincident_is_far, pairs_, run_);
  require_room();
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
  if (plan_.store || host_) near_bytes_ = sizeof(T) * entries[1] / (plan_.symmetric_near ? 2 : 1);
  const double far = plan_.store ? entries[0] / (plan_.symmetric ? 2 : 1) : 0;
  const auto bases = static_cast<double>(
      (sides_[0].sites->size() + (plan_.symmetric ? 0 : sides_[1].sites->size())) *
      plan_.rank_guess);
  const double bytes = near_bytes_ + sizeof(T) * (far + bases);
  if (fits_in_memory(bytes)) return;
  std::string advice = cause_of_crowding(layouts(), plan_.coincident_is_far);
  advice = advice.empty() ? (plan_.store ? kMemoryAdvice : "") : "; " + advice;
  require_memory(bytes, "the matrix", advice.c_str());
}

template <class T>
const std::vector<double>& Builder<T>::scales(int which) const {
  static const std::vector<double> kNone;
  return is_balanced() ? kNone : survey_->scales[which];
}

template <class T>
const FarField& Builder<T>::sampler(int which) {
  if (!samplers_[which]) {
    const bool is_alike = sides_[0].sites == sides_[1].sites && scales(0) == scales(1);
    samplers_[which] =
        std::make_shared<FarField>(sides_[which], layout(which), kernel_.traits().by_index,
                                   random_.bits(), run_, scales(which));
    if (is_alike) samplers_[1 - which] = samplers_[which];
  }
  return *samplers_[which];
}

template <class T>
void Builder<T>::take_survey() {
  if (survey_) return;
  auto near_block = [&](ClusterPair leaves) {
    const Tree::Cluster& a = layout(0).clusters[leaves[0]];
    const Tree::Cluster& b = layout(1).clusters[leaves[1]];
    if (host_) {
      return ask_host(*sides_[1].sites, {sequence(a.size, a.first), sequence(b.size, b.first)},
                      numbers(1));
    }
    Matrix<T> values(a.size, b.size);
    kernel_.fill({*sides_[0].sites, a.first, a.size}, {*sides_[1].sites, b.first, b.size}, values);
    return values;
  };
  const bool is_concurrent = kernel_.traits().concurrent && near_entries().traits().concurrent;
  survey_ = detail::take_survey<T>({sides_, layouts(), pairs_, kernel_, near_block,
                                    host_.has_value(), is_concurrent, plan_.symmetric, plan_.tol},
                                   ranks_, run_);
  if (!plan_.store && !host_) survey_->blocks.clear();
  if (!survey_->is_balanced) samplers_ = {};
}

template <class T>
bool Builder<T>::widen_clearances(double range, double width) {
  bool has_changed = false;
  for (const std::shared_ptr<Layout>& layout : layouts_)
    has_changed = layout->widen_clearances(range, width) || has_changed;
  if (!ranks_.any(has_changed)) return false;
  set_far_field(std::nullopt);
  repartition();
  return true;
}

template <class T>
RoughSearch<T> Builder<T>::own_search() {
  return {{&sampler(0), &sampler(1)},
          {&survey_->scales[0], &survey_->scales[1]},
          pairs_,
          *survey_,
          kernel_,
          plan_.tol,
          plan_.symmetric};
}

template <class T>
double Builder<T>::share_of_local_rows() {
  const double own = detail::share_of_local_rows(own_search());
  const auto rows = static_cast<double>(sides_[0].sites->size());
  const double all = std::max(ranks_.sum(rows), 1.0);
  return ranks_.sum(own * rows / all);
}

template <class T>
bool Builder<T>::hold_rough_blocks(Roughness roughness, const std::vector<Index>& suspect_rows) {
  const std::vector<ClusterPair> leaves =
      find_rough_blocks(own_search(), roughness, suspect_rows, run_);
  extend(rough_, leaves);
  const bool has_more = hold_rough_blocks_beyond(roughness, suspect_rows);
  if (!ranks_.any(has_more || !leaves.empty())) return false;
  set_far_field(std::nullopt);
  repartition();
  return true;
}

template <class T>
std::optional<BasesPair<T>> Builder<T>::choose_bases(const SkeletonGoal& goal,
                                                     Both<std::vector<Opposite>> beyond) {
  BasesPair<T> bases;
  for (const int which : {0, 1}) {
    run_.begin(which == 0 ? "choosing the row skeletons" : "choosing the column skeletons");
    beyond[which].push_back({&sampler(1 - which), &pairs_});
    bases[which] = which == 1 && plan_.symmetric
                       ? bases[0]
                       : build_bases(sides_[which], which, layout(which), scales(which),
                                     beyond[which], goal, kernel_, random_.fork(), run_);
    if (ranks_.any(!bases[which])) return std::nullopt;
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
void Builder<T>::set_far_field(std::optional<BasesPair<T>> bases) {
  field_.reset();
  if (bases) field_ = far_field(pairs_, std::move(*bases), plan_.symmetric);
}

template <class T>
bool Builder<T>::compress(const SkeletonGoal& goal) {
  field_.reset();
  set_far_field(choose_bases(goal));
  return field_.has_value();
}

template <class T>
void Builder<T>::apply(Block<T> in, Block<T> out, bool transpose) {
  field_->apply(in, out, transpose, kernel_, run_);
}

template <class T>
Probe Builder<T>::probe_for(int which, const Sample& rows) const {
  Probe probe = make_probe(sides_, which, rows, pairs_);
  if (!scales(which).empty()) probe.scales = take(scales(which), rows.members);
  return probe;
}

template <class T>
Both<double> Builder<T>::subtract_exact(int which, const Sample& rows, Block<T> vectors,
                                        Block<T> sums, double unit) {
  return detail::subtract_exact(probe_for(which, rows), sides_[1 - which], scales(1 - which),
                                vectors, sums, unit, kernel_, which == 1, run_);
}

template <class T>
Matrix<T> Builder<T>::ask_host(const Sites& columns, const Both<std::vector<Index>>& positions,
                               const std::vector<Index>& column_numbers) const {
  Matrix<T> values(size_of(positions[0]), size_of(positions[1]));
  host_->fill(numbered(*sides_[0].sites, positions[0], numbers(0)),
              numbered(columns, positions[1], column_numbers), values);
  return values;
}

template <class T>
Matrix<T> Builder<T>::evaluate_near(const Strip<T>& strip, const BasesPair<T>& bases,
                                    const std::vector<Index>& column_numbers) const {
  if (!host_) return evaluate_strip(strip, bases, kernel_);
  Both<std::vector<Index>> positions{{{}, strip.source_positions(*bases[1])}};
  bases[0]->append_positions(strip.target, positions[0]);
  return ask_host(*bases[1]->side().sites, positions, column_numbers);
}

template <class T>
std::vector<Strip<T>> Builder<T>::near_field(const std::vector<Pair>& pairs,
                                             const BasesPair<T>& bases, bool symmetric,
                                             const std::vector<Index>& column_numbers) {
  std::vector<Strip<T>> strips = make_strips(pairs, true, symmetric, bases);
  run_.begin("evaluating the near field");
  if (!host_ && !plan_.store) return strips;
  run_.for_each(
      size_of(strips),
      [&](Index s) { strips[s].values = evaluate_near(strips[s], bases, column_numbers); },
      near_entries().traits().concurrent);
  return strips;
}

template <class T>
double Builder<T>::join_near(std::vector<Strip<T>> strips, Field<T>& field) const {
  BasesPair<T> bases = field.bases();
  const double norm = estimate_norm(strips, bases, kernel_);
  for (Strip<T>& strip : std::move(field).release()) strips.push_back(std::move(strip));
  strips.shrink_to_fit();
  field = Field<T>(std::move(strips), std::move(bases));
  return norm;
}

template <class T>
double Builder<T>::add_near(bool checks_all) {
  const BasesPair<T>& bases = field_->bases();
  // The survey has evaluated the blocks on the diagonal, which are a host's dearest.
  std::vector<Matrix<T>> known;
  if (survey_) known = std::move(survey_->blocks);
  known.resize(layout(0).size());
  std::vector<Pair> others;
  std::copy_if(pairs_.begin(), pairs_.end(), std::back_inserter(others), [&](const Pair& pair) {
    return is_near(pair) && (pair[0].code != pair[1].code || known[pair[0].cluster()].rows == 0);
  });
  std::vector<Strip<T>> strips = near_field(others, bases, plan_.symmetric_near, numbers(1));
  for (Index c = 0; c < size_of(known); ++c) {
    if (known[c].rows > 0)
      strips.push_back({Node::raw(c), {Node::raw(c)}, false, std::move(known[c])});
  }
  if (plan_.symmetric_near && (host_ || kernel_.formula() == nullptr)) {
    auto evaluate = [&](const Strip<T>& strip) { return evaluate_near(strip, bases, numbers(1)); };
    require_symmetry(estimate_asymmetry<T>(strips, evaluate, checks_all), plan_.tol,
                     host_ ? "near" : "the kernel");
  }
  return join_near(std::move(strips), *field_);
}

template <class T>
std::shared_ptr<const Compressed<T>> Builder<T>::finish(double error, bool is_local) {
  return std::make_shared<Compressed<T>>(Compressed<T>{evaluator_, std::move(*field_), plan_.tol,
                                                       seed_, host_.has_value(),
                                                       plan_.symmetric_near, is_local, error});
}

template Plan make_plan(const Evaluator<double>&, int, double, bool, double,
                        const HierarchicalOptions<double>&);
template class Builder<double>;
template Plan make_plan(const Evaluator<Complex>&, int, double, bool, double,
                        const HierarchicalOptions<Complex>&);
template class Builder<Complex>;

}  // namespace sixlr::detail
