#include "compress/blocks.hpp"

#include "compress/basis_build.hpp"
#include "compress/tuning.hpp"
#include "h2/demodulated_far_field.hpp"
#include "lattice/far_field_build.hpp"
#include "skeleton/tuning.hpp"
#include "verify/exact_rows.hpp"
#include "verify/near_estimates.hpp"

namespace sixlr::detail {
namespace {

SkeletonGoal goal_of(const Recipe& recipe, const Diagnosis& diagnosis, const Plan& plan) {
  SkeletonGoal goal{recipe.tolerance.clusters, plan.rank_guess, recipe.sampling.density};
  goal.floor = goal.tol * diagnosis.floors()[0];
  goal.scaled_floor = goal.tol * diagnosis.floors()[1];
  goal.may_be_rough = !diagnosis.is_radial;
  goal.noise_tol = recipe.tolerance.noise;
  goal.tol_follows_rank = recipe.tolerance.follows_rank;
  goal.focus = recipe.sampling.focus;
  if (diagnosis.decays.size() == 1 && !diagnosis.is_uniform)
    goal.damping = -std::log(plan.tol) / diagnosis.decays[0].range;
  goal.validates = recipe.sampling.is_validated;
  goal.spares_entries = recipe.sampling.spares_entries;
  goal.on_points = recipe.sampling.on_points;
  goal.in_float32 = recipe.storage.in_float32;
  return goal;
}

/// This process's own blocks, between the cones that serve them. Its part is the cones' last.
std::vector<Pair> pairs_of_cones(const BothCones& cones) {
  const Index own = cones[0]->opposites() - 1;
  std::vector<Pair> pairs = cones[0]->blocks(own);
  for (Pair& pair : pairs) {
    pair = {cones[0]->node_for(pair[0], own, pair[1].cluster()),
            cones[1]->node_for(pair[1], own, pair[0].cluster())};
  }
  return pairs;
}

/// Under a wave, about how many entries lie between leaves that will keep all their dofs.
double unresolved_entries(const Layout& layout, const std::vector<Pair>& far) {
  const auto& [rows, cols] = layout.boxes();
  Index sum = 0;
  for (const Pair& pair : far) {
    const auto [a, b] = clusters_of(pair);
    if (rows->is_unresolved(a) && cols->is_unresolved(b))
      sum += rows->clusters[a].size * cols->clusters[b].size;
  }
  return static_cast<double>(sum);
}

/// The account of one side's skeletons, which may take `work` direct sums.
template <class T>
WorkAccount account_per_point(double work, int side, const Layout& layout,
                              const Context<T>& context) {
  const auto partners = static_cast<double>(layout.sides[1 - side].dofs->points.size());
  // Other processes rely on every skeleton.
  return {context.plan.steps_per_value, context.problem.is_alone ? work * partners : kInfinity};
}

std::shared_ptr<const FarField<Complex>> demodulate(const Findings& findings, const Recipe& recipe,
                                                    Context<Complex>& context) {
  const Layout& layout = findings.layout;
  const auto& [side, carrier, far] = *layout.demodulation;
  context.run.begin("choosing the targets' skeletons");
  const ClusterGeometry without_waves(layout.sides[side]);
  const Cones cones(*layout.sides[side].tree, without_waves, side,
                    {{layout.geometries[1 - side].get(), &far}}, {}, context.run);
  const double tightening = tuning::kSharedAim / recipe.tolerance.shared;
  SkeletonGoal goal{
      std::max(context.plan.tol / tightening, findings.diagnosis.noise / tuning::kLeafShare),
      context.plan.rank_guess, tightening};
  goal.in_float32 = recipe.storage.in_float32;
  goal.carrier = carrier.get();
  // A skeleton saves each product about a third of its inputs, times the sources.
  const double most_per_input = static_cast<double>(layout.sides[1 - side].dofs->points.size()) / 2;
  const ChosenBasis<Complex> chosen = build_cluster_basis(
      layout.sides[side], side, without_waves, findings.diagnosis.scales()[side], cones,
      {&context.sampler(findings, 1 - side)},
      {goal, account_per_point(recipe.work, side, layout, context), most_per_input}, context.kernel,
      context.random.fork(), context.run);
  context.algebra += chosen.algebra;
  if (!chosen.basis) return nullptr;
  std::vector<Index> numbers(layout.geometries[1 - side]->size());
  for (Index g = 0; g < size_of(carrier->groups()); ++g) numbers[carrier->groups()[g]] = g;
  std::vector<std::vector<Index>> partners(carrier->groups().size());
  for (const Pair& pair : chosen.on_its_skeletons(far, side)) {
    if (chosen.basis->size(pair[side]) > 0)
      partners[numbers[pair[1 - side].cluster()]].push_back(pair[side].cluster());
  }
  return std::make_shared<DemodulatedFarField>(side, chosen.basis, layout.sides[1 - side], carrier,
                                               std::move(partners));
}

template <class T>
Matrix<T> evaluate_near(const BlockRow<T>& block_row, const ClusterBases<T>& bases,
                        const std::vector<Index>& column_numbers, const Context<T>& context) {
  if (!context.plan.near_is_hosts) return evaluate_block_row(block_row, bases, context.kernel);
  Both<std::vector<Index>> positions{{{}, block_row.source_positions(*bases[1])}};
  bases[0]->append_positions(block_row.target, positions[0]);
  return context.ask_host({bases[0]->side(), bases[1]->side()}, positions, column_numbers);
}

}  // namespace

template <class T>
std::shared_ptr<const FarField<T>> other_far_field(const Findings& findings, const Recipe& recipe,
                                                   Context<T>& context) {
  const Layout& layout = findings.layout;
  if constexpr (kIsComplex<T>) {
    if (layout.demodulation) return demodulate(findings, recipe, context);
  }
  if (!layout.cells) return nullptr;
  const Plan& plan = context.plan;
  context.run.begin("choosing the shared skeletons");
  Random random = context.random.fork();
  WorkAccount account = account_per_point(recipe.work, 0, layout, context);
  account.allowed *= static_cast<double>(layout.sides[0].dofs->size());
  std::shared_ptr<const FarField<T>> field;
  try {
    field = build_shared_far_field(
        layout.cells->lattice, layout.cells->far, {layout.sides[0].dofs, layout.sides[1].dofs},
        {recipe.tolerance.shared * plan.tol, plan.symmetric, plan.store, recipe.storage.in_float32},
        context.kernel, account, random, context.run);
  } catch (const NotFinite&) {
    field = nullptr;  // Cells reach past the points, where the kernel need not have a value.
  }
  context.algebra += account.algebra;
  return field;
}

template <class T>
std::optional<H2Blocks<T>> nest_far_field(const Findings& findings, const Recipe& recipe,
                                          Context<T>& context) {
  const Layout& layout = findings.layout;
  const bool symmetric = context.plan.symmetric;
  SkeletonGoal goal = goal_of(recipe, findings.diagnosis, context.plan);
  // Under a steep kernel, most clusters hold far less than their share of the far field. Their rows
  // are kept right by the equilibrated matrix's floor, and only that needs the margin for scales.
  const Diagnosis& found = findings.diagnosis;
  if (found.is_radial && found.is_local && !found.is_balanced() && recipe.attempt == 1) {
    const TrueRows<T> truth(layout.sides, layout.pairs(), found.scales(), context.kernel);
    goal.floor = std::max(goal.floor, goal.tol * least_far_norm(truth) / tuning::kScaledShare);
  }
  const std::vector<Pair> none;
  const std::vector<Pair>& pairs = layout.is_nested() ? layout.pairs() : none;
  Both<std::vector<OppositeBlocks>> opposites = context.others.partition();
  BothCones cones;
  for (int side = 0; side < (symmetric ? 1 : 2); ++side) {
    opposites[side].push_back({layout.geometries[1 - side].get(), &pairs});
    cones[1] = cones[side] =
        std::make_shared<const Cones>(*layout.sides[side].tree, *layout.geometries[side], side,
                                      opposites[side], context.plan.modes, context.run);
  }
  std::optional<std::vector<Pair>> far;  // Unless they are the layout's.
  if (layout.has_cones && layout.is_nested()) far = pairs_of_cones(cones);
  const bool is_hopeless =
      far && saves_little(unresolved_entries(layout, *far) / context.problem.entries());
  const double work = is_hopeless ? 0 : recipe.work / (symmetric ? 1 : 2);
  Both<ChosenBasis<T>> chosen;
  if (recipe.keeps_at == 0) context.last_bases = {};
  auto choose = [&](Both<std::vector<const FarFieldSampler*>> samplers) {
    std::optional<ClusterBases<T>> bases(std::in_place);
    for (int side = 0; bases && side < (symmetric ? 1 : 2); ++side) {
      context.run.begin(side == 0 ? "choosing the row skeletons" : "choosing the column skeletons");
      samplers[side].push_back(layout.is_nested() ? &context.sampler(findings, 1 - side) : nullptr);
      const WorkAccount per_point = account_per_point(work, side, layout, context);
      chosen[side] = build_cluster_basis<T>(
          layout.sides[side], side, *layout.geometries[side], findings.diagnosis.scales()[side],
          *cones[side], samplers[side],
          {goal, per_point, kInfinity, context.last_bases[side].get(), recipe.keeps_at},
          recipe.storage.is_rounded && recipe.storage.in_float32 ? context.rounded : context.kernel,
          context.random.fork(), context.run);
      (*bases)[1] = (*bases)[side] = chosen[side].basis;
      context.algebra += chosen[side].algebra;
      if (context.processes.any(!(*bases)[side])) bases.reset();
    }
    return bases;
  };
  std::optional<ClusterBases<T>> bases =
      context.others.compress(choose, cones, goal, findings, context);
  if (recipe.keeps_at > 0) {
    const double kept = context.processes.sum(static_cast<double>(chosen[0].kept + chosen[1].kept));
    context.steps.push_back(
        text("kept ", static_cast<Index>(kept), " skeletons that passed a trial"));
  }
  context.is_cut_short = chosen[0].is_cut_short || chosen[1].is_cut_short;
  context.last_bases = bases.value_or(ClusterBases<T>());
  if (!bases) return std::nullopt;
  for (const int side : {0, 1}) {
    const ChosenBasis<T>& own = chosen[symmetric ? 0 : side];
    if (own.is_cut_short) far = own.on_its_skeletons(far ? *far : pairs, side);
  }
  return H2Blocks<T>(make_block_rows(far ? *far : pairs, false, symmetric, *bases), *bases);
}

template <class T>
void store_couplings(H2Blocks<T>& blocks, bool in_float32, const Layout& layout,
                     Context<T>& context) {
  if (!context.plan.store) return;
  double entries = 0;
  for (const BlockRow<T>& block_row : blocks.block_rows())
    entries += static_cast<double>(blocks.bases()[0]->size(block_row.target) *
                                   block_row.width(*blocks.bases()[1]));
  require_memory(layout.near_bytes(context.plan) + sizeof(T) * entries, "the matrix",
                 kMemoryAdvice);
  context.run.begin("evaluating the far field");
  blocks.store(context.kernel, in_float32, context.run);
}

template <class T>
std::vector<BlockRow<T>> near_block_rows(const std::vector<Pair>& pairs,
                                         const ClusterBases<T>& bases, bool symmetric,
                                         const std::vector<Index>& column_numbers,
                                         Context<T>& context, double rounding) {
  std::vector<BlockRow<T>> block_rows = make_block_rows(pairs, true, symmetric, bases);
  context.run.begin("evaluating the near field");
  auto store = [&](Index k) {
    StoredMatrix<T>& values = block_rows[k].values =
        evaluate_near(block_rows[k], bases, column_numbers, context);
    if (rounding > 0 &&
        kLeastRounding * safe_norm(values.doubles()) <=
            rounding * std::sqrt(static_cast<double>(values.rows() * values.cols())))
      values.narrow();
  };
  if (context.plan.near_is_hosts || context.plan.store)
    context.run.for_each(size_of(block_rows), store, context.near.traits().concurrent);
  return block_rows;
}

template <class T>
double add_near_field(H2Blocks<T>& blocks, const Layout& layout, bool tests_all, double rounding,
                      Context<T>& context) {
  const Plan& plan = context.plan;
  if (context.cache)
    context.cache->keep_no_more(layout.near_entries / (plan.symmetric_near && !tests_all ? 2 : 1) /
                                std::max(context.problem.entries(), 1.0));
  const ClusterBases<T> bases = blocks.bases();
  std::vector<Matrix<T>> known = std::move(context.diagonal_blocks);
  known.resize(layout.geometries[0]->size());
  std::vector<Pair> unknown;
  for (const Pair& pair : layout.pairs()) {
    if (is_near(pair) && (pair[0].code != pair[1].code || known[pair[0].cluster()].rows == 0))
      unknown.push_back(pair);
  }
  std::vector<BlockRow<T>> block_rows =
      near_block_rows(unknown, bases, plan.symmetric_near, context.numbers[1], context,
                      rounding / std::sqrt(std::max(layout.near_entries, 1.0)));
  for (Index c = 0; c < size_of(known); ++c) {
    if (known[c].rows > 0)
      block_rows.push_back({Node::raw(c), {Node::raw(c)}, false, std::move(known[c])});
  }
  if (plan.symmetric_near && (plan.near_is_hosts || plan.is_hosts_kernel)) {
    auto evaluate = [&](const BlockRow<T>& block_row) {
      return evaluate_near(block_row, bases, context.numbers[1], context);
    };
    require_symmetry(estimate_asymmetry<T>(block_rows, evaluate, tests_all), plan.tol,
                     plan.near_is_hosts ? "near" : "the kernel");
  }
  const double own = estimate_norm(block_rows, bases, context.kernel, context.run);
  blocks = std::move(blocks).with(std::move(block_rows));
  return context.processes.norm(std::hypot(own, context.others.add_near(context)));
}

SIXLR_INSTANTIATE(other_far_field);
SIXLR_INSTANTIATE(nest_far_field);
SIXLR_INSTANTIATE(store_couplings);
SIXLR_INSTANTIATE(near_block_rows);
SIXLR_INSTANTIATE(add_near_field);

}  // namespace sixlr::detail
