#include "factor/elimination.hpp"

#include "base/recycling.hpp"
#include "factor/cholesky.hpp"
#include "factor/decoupling.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {

template <class T>
struct Elimination<T>::Pivot {
  EliminationPlan::Step choice;
  std::optional<Eliminated<T>> result;
  bool may_round = false;
  StoredMatrix<T> rounded;  // The result's coupling, if the update is in single precision.
};

template <class T>
Elimination<T>::Elimination(const System<T>& system, Scales scales, bool links_all,
                            const Effort& effort, Run& run)
    : result_(std::make_shared<InverseMap<T>>(system.tree().order(), std::move(scales),
                                              std::vector<Batch<T>>())),
      plan_{{}, {}, system.tree().size(), system.is_symmetric, links_all},
      kernel_(*system.kernel),
      effort_(effort),
      run_(run),
      schur_(system, result_->scales, links_all,
             effort.rounding == Rounding::all && effort.rounds_all(), kernel_, run),
      left_(system.size()) {
  result_->threads = system.matrix->threads;
  result_->is_exact = true;
  run.begin("factorizing");
  run.advance(0);
}

template <class T>
void Elimination<T>::begin_round(const std::vector<Index>& parents) {
  EliminationPlan::Round& round = plan_.rounds.emplace_back();
  schur_.assemble_all();
  round.before = schur_.cut();
  round.parents = parents;
  round.owners = take(schur_.merge(parents), round.before.clusters);
}

template <class T>
void Elimination<T>::decouple(Pivot& pivot, const Choose& choose, Index number) {
  schur_.assemble_around(pivot.choice.group);
  std::optional<InterpolativeDecomposition<T>> basis = choose(number);
  if (!basis) return;
  const std::vector<Index>& group = pivot.choice.group;
  const Index cluster = group[0];
  Index height = 0;
  for (const Index member : group) height += schur_.active(member).size();
  Both<Scratch<T>> scratch;
  Both<MatrixRef<T>> panels;
  for (int side = 0; side < (schur_.is_symmetric() ? 1 : 2); ++side) {
    scratch[side] = take_scratch<T>();
    scratch[side]->resize(height, basis->size());
    panels[side] = scratch[side]->row_range(0, height);
    Index top = 0;
    for (const Index member : group) {
      const MatrixRef<T> part = panels[side].row_range(top, schur_.active(member).size());
      schur_.read(member, cluster, side == 1, part);
      top += part.rows;
    }
  }
  pivot.result = eliminate<T>(panels[0], panels[1], *basis, effort_.most_growth, effort_.unit);
  if (!pivot.result) return;
  // Once decoupled, a smooth kernel's rows are far smaller than the matrix's. Each unknown stands
  // for several of the cluster's, on both sides of the block.
  const double rows = abs2(safe_norm(as_column(schur_.active(cluster).weights)));
  const double rounding = std::numeric_limits<float>::epsilon() / 4 * pivot.result->size * rows /
                          static_cast<double>(basis->size());
  auto allows = [&](double roundings) {
    return (effort_.rounds_all(roundings) && !pivot.result->has_growth) ||
           roundings * rounding < allowed_rounding_ * std::sqrt(rows);
  };
  pivot.may_round = allows(1);
  Step<T>& step = pivot.result->step;
  // Sums in single precision err about twice as much as their rounded terms.
  if (effort_.rounding == Rounding::all && allows(tuning::kSlack) &&
      pivot.rounded.assign_narrow(pivot.result->coupling)) {
    const Arena::Use use(arena_);
    step.right.narrow();
  }
  step.redundant = basis->redundant(schur_.active(cluster).positions);
  schur_.keep_skeleton(cluster, *basis);
  step.front.reserve(step.right.cols());
  for (const Index member : group) extend(step.front, schur_.active(member).positions);
  pivot.choice.order = std::move(basis->order);
}

// One member's rows of the Schur complement.
template <class T>
void Elimination<T>::update(const Pivot& pivot, Index member) {
  const std::vector<Index>& group = pivot.choice.group;
  const Index a = group[member];
  Index top = 0;
  for (Index k = 0; k < member; ++k) top += schur_.active(group[k]).size();
  const Eliminated<T>& result = *pivot.result;  // NOLINT(*-unchecked-optional-access)
  const StoredMatrix<T>& right = result.step.right;
  Index first = 0;
  auto subtract = [&](MatrixRef<T> block) {
    if (!right.in_float32()) {
      return multiply_add<T>(Product::ab, -1, result.coupling.row_range(top, block.rows),
                             right.doubles().col_range(first, block.cols), block);
    }
    dense<T>().multiply_add_singles(
        -pivot.rounded.unit() * right.unit(),
        pivot.rounded.singles().row_range(top * kParts<T>, block.rows * kParts<T>),
        right.singles().col_range(first, block.cols), block);
  };
  for (const Index b : group) {
    if (schur_.blocks().holds(a, b)) schur_.update(a, b, std::ref(subtract));
    first += schur_.active(b).size();
  }
}

template <class T>
void Elimination<T>::keep(Step<T>& step, bool may_round) {
  const Arena::Use use(arena_);
  for (StoredMatrix<T>* values : {&step.right, &step.left}) {
    if (may_round) values->narrow();
    // A large one stands alone in any case.
    if (!values->in_float32() && values->bytes() < tuning::kBatchEntries)
      *values = clone(values->doubles());
  }
  for (Matrix<T>* values : {&step.interpolation, &step.ldlt.lower_t}) *values = clone(*values);
}

template <class T>
double Elimination<T>::eliminate_batch(std::vector<std::vector<Index>> groups,
                                       const Choose& choose) {
  std::vector<Pivot> pivots(groups.size());
  for (std::size_t k = 0; k < groups.size(); ++k) {
    for (auto a = groups[k].begin(); a != groups[k].end(); ++a)
      std::for_each(a, groups[k].end(), [&](Index b) { schur_.link(*a, b); });
    pivots[k].choice.group = std::move(groups[k]);
  }
  auto finish = [&](Pivot& pivot) {
    keep(pivot.result->step, pivot.may_round);
    pivot.result->coupling = {};
    pivot.rounded = {};
  };
  // With enough steps for the threads, each is finished while it is in cache.
  const bool are_many = size_of(pivots) >= tuning::kProbes * (run_.threads() - 1);
  const bool concurrent = kernel_.traits().concurrent;
  auto take_step = [&](Index k) {
    decouple(pivots[k], choose, k);
    if (!are_many || !pivots[k].result) return;
    for (Index member = 0; member < size_of(pivots[k].choice.group); ++member)
      update(pivots[k], member);
    finish(pivots[k]);
  };
  run_.for_each(size_of(pivots), take_step, concurrent);
  pivots.erase(std::remove_if(pivots.begin(), pivots.end(),
                              [](const Pivot& pivot) { return !pivot.result; }),
               pivots.end());
  if (!are_many) {
    std::vector<Both<Index>> updates;  // A step, and a member of its group.
    for (Index k = 0; k < size_of(pivots); ++k) {
      for (Index member = 0; member < size_of(pivots[k].choice.group); ++member)
        updates.push_back({k, member});
    }
    run_.for_each(
        size_of(updates), [&](Index u) { update(pivots[updates[u][0]], updates[u][1]); },
        concurrent);
    run_.for_each(size_of(pivots), [&](Index k) { finish(pivots[k]); });
  }

  if (pivots.empty()) return 0;
  Index ranks = 0;
  Batch<T>& batch = result_->batches.emplace_back();
  std::vector<EliminationPlan::Step>& choices = plan_.rounds.back().batches.emplace_back();
  batch.reserve(pivots.size());
  for (Pivot& pivot : pivots) {
    const Step<T>& step = batch.emplace_back(std::move(pivot.result->step));
    choices.push_back(std::move(pivot.choice));
    ranks += step.interpolation.rows;
    left_ -= size_of(step.redundant);
    work_ +=
        static_cast<double>(size_of(step.redundant) * size_of(step.front) * size_of(step.front));
    held_ += static_cast<double>(step.bytes());
  }
  result_->is_exact = false;
  run_.advance(1 - static_cast<double>(left_) / static_cast<double>(result_->rows()));
  if (work_ > tuning::kWorkPerRelease) {
    release_free_pages();
    work_ = 0;
  }
  if (held_ > tuning::kWorthAskingBytes / tuning::kNarrowPanel) {
    require_memory(tuning::kMargin * tuning::kWorthAskingBytes, "the factorization's next steps",
                   "; raise tol");
    held_ = 0;
  }
  return static_cast<double>(ranks) / static_cast<double>(batch.size());
}

template <class T>
bool Elimination<T>::finish_by_cholesky() {
  if constexpr (!kIsComplex<T>) {
    if (left_ == 0 || !cholesky_fits(static_cast<double>(left_))) return false;
    schur_.assemble_all();
    if (sizeof(T) * abs2(static_cast<double>(left_)) > tuning::kWorthAskingBytes)
      release_free_pages();
    const auto rest = schur_.rest();
    auto read = [&](Index top, Index left, MatrixRef<T> out) { schur_.read(rest, top, left, out); };
    std::vector<Step<T>> steps =
        cholesky_steps(rest.positions, read, kernel_.traits().concurrent, run_);
    if (steps.empty()) return false;
    schur_.drop_values();
    run_.for_each(size_of(steps),
                  [&](Index k) { keep(steps[k], effort_.rounds_all() && !result_->is_exact); });
    for (Step<T>& step : steps) result_->batches.emplace_back().push_back(std::move(step));
    left_ = 0;
  }
  return !kIsComplex<T>;
}

template <class T>
std::shared_ptr<InverseMap<T>> Elimination<T>::result() && {
  if (left_ > 0) {
    throw SingularError(
        "the matrix is singular: its last pivot block cannot be inverted. Look for repeated "
        "points, or add a diagonal.");
  }
  schur_.assemble_all();
  plan_.last = schur_.cut();
  result_->plan = std::make_shared<const EliminationPlan>(std::move(plan_));
  result_->report.evaluations = kernel_.evaluations();
  return result_;
}

template <class T>
std::shared_ptr<InverseMap<T>> replay(const InverseMap<T>& factors, System<T> system, Run& run) {
  require(factors.plan && system.kernel != nullptr && factors.order == system.tree().order(),
          "these factors have no plan for this matrix");
  const EliminationPlan& plan = *factors.plan;
  system.is_symmetric = plan.is_symmetric;
  Effort effort(system.tol);
  effort.most_growth = kInfinity;
  effort.rounding = Rounding::none;
  Elimination<T> elimination(system, factors.scales, plan.links_all, effort, run);
  auto steps = factors.batches.begin();
  for (const EliminationPlan::Round& round : plan.rounds) {
    elimination.begin_round(round.parents);
    for (const std::vector<EliminationPlan::Step>& batch : round.batches) {
      std::vector<std::vector<Index>> groups(batch.size());
      for (std::size_t k = 0; k < batch.size(); ++k) groups[k] = batch[k].group;
      const Index left = elimination.unknowns_left();
      elimination.eliminate_batch(std::move(groups), [&](Index k) {
        return InterpolativeDecomposition<T>{batch[k].order, clone((*steps)[k].interpolation)};
      });
      Index change = elimination.unknowns_left() - left;
      for (const Step<T>& step : *steps) change += size_of(step.redundant);
      if (change != 0)
        throw SingularError("the matrix is too far from the one that was factorized");
      ++steps;
    }
  }
  elimination.finish_by_cholesky();
  return std::move(elimination).result();
}

template class Elimination<double>;
template class Elimination<Complex>;
template decltype(replay<double>) replay<double>;

}  // namespace sixlr::detail
