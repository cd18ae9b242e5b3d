#include "compress/blocks.hpp"

#include "compress/basis_build.hpp"
#include "lattice/far_field_build.hpp"
#include "verify/near_estimates.hpp"

namespace sixlr::detail {
namespace {

SkeletonGoal goal_of(const Recipe& recipe, const Diagnosis& diagnosis, const Plan& plan) {
  SkeletonGoal goal{recipe.tolerance.clusters, plan.rank_guess, recipe.sampling.density};
  goal.floor = diagnosis.is_balanced() ? goal.tol * diagnosis.floors()[0] : 0;
  goal.may_be_rough = !diagnosis.is_radial;
  goal.noise_tol = recipe.tolerance.noise;
  goal.tol_follows_rank = recipe.tolerance.follows_rank;
  goal.focus = recipe.sampling.focus;
  goal.validates = recipe.sampling.is_validated;
  goal.spares_entries = recipe.sampling.spares_entries;
  goal.on_points = recipe.sampling.on_points;
  goal.in_float32 = recipe.storage.in_float32;
  return goal;
}

/// This process's own blocks, between the cones that serve them. Its part is the cones' last.
std::vector<Pair> pairs_of_cones(const BothCones& cones) {
  const Cones& divided = *cones[cones[0]->are_directional() ? 0 : 1];
  const Index own = divided.opposites() - 1;
  std::vector<Pair> pairs = divided.blocks(own);
  for (Pair& pair : pairs) {
    pair = {cones[0]->node_for(pair[0], own, pair[1].cluster()),
            cones[1]->node_for(pair[1], own, pair[0].cluster())};
  }
  return pairs;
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
std::shared_ptr<const FarField<T>> share_far_field(const Layout& layout, const Recipe& recipe,
                                                   Context<T>& context) {
  if (!layout.cells) return nullptr;
  const Plan& plan = context.plan;
  context.run.begin("choosing the shared skeletons");
  Random random = context.random.fork();
  try {
    return build_shared_far_field(
        layout.cells->lattice, layout.cells->far, {layout.sides[0].dofs, layout.sides[1].dofs},
        {recipe.tolerance.shared * plan.tol, plan.symmetric, plan.store, recipe.storage.in_float32},
        context.kernel, random, context.run);
  } catch (const NotFinite&) {
    return nullptr;
  }
}

template <class T>
std::optional<H2Blocks<T>> nest_far_field(const Findings& findings, const Recipe& recipe,
                                          Context<T>& context) {
  const Layout& layout = findings.layout;
  const bool symmetric = context.plan.symmetric;
  const SkeletonGoal goal = goal_of(recipe, findings.diagnosis, context.plan);
  const std::vector<Pair> none;
  const std::vector<Pair>& pairs = layout.cells ? none : layout.pairs();
  Both<std::vector<OppositeBlocks>> opposites = context.others.partition();
  BothCones cones;
  for (int side = 0; side < (symmetric ? 1 : 2); ++side) {
    opposites[side].push_back({layout.geometries[1 - side].get(), &pairs});
    cones[1] = cones[side] =
        std::make_shared<const Cones>(*layout.sides[side].tree, *layout.geometries[side], side,
                                      opposites[side], context.plan.modes, context.run);
  }
  auto choose = [&](Both<std::vector<const FarFieldSampler*>> samplers) {
    std::optional<ClusterBases<T>> bases(std::in_place);
    for (int side = 0; bases && side < (symmetric ? 1 : 2); ++side) {
      context.run.begin(side == 0 ? "choosing the row skeletons" : "choosing the column skeletons");
      samplers[side].push_back(layout.cells ? nullptr : &context.sampler(findings, 1 - side));
      (*bases)[1] = (*bases)[side] = build_cluster_basis(
          layout.sides[side], side, *layout.geometries[side], findings.diagnosis.scales()[side],
          *cones[side], samplers[side], goal, context.kernel, context.random.fork(), context.run);
      if (context.processes.any(!(*bases)[side])) bases.reset();
    }
    return bases;
  };
  std::optional<ClusterBases<T>> bases =
      context.others.compress(choose, cones, goal, findings, context);
  if (!bases) return std::nullopt;
  const bool is_divided = cones[0]->are_directional() || cones[1]->are_directional();
  const std::vector<Pair> divided = is_divided ? pairs_of_cones(cones) : none;
  return couple_skeletons(is_divided ? divided : pairs, std::move(*bases), symmetric,
                          goal.in_float32, layout, context);
}

template <class T>
H2Blocks<T> couple_skeletons(const std::vector<Pair>& pairs, ClusterBases<T> bases, bool symmetric,
                             bool in_float32, const Layout& layout, Context<T>& context) {
  std::vector<BlockRow<T>> block_rows = make_block_rows(pairs, false, symmetric, bases);
  if (context.plan.store) {
    double entries = 0;
    for (const BlockRow<T>& block_row : block_rows)
      entries += static_cast<double>(bases[0]->size(block_row.target) * block_row.width(*bases[1]));
    require_memory(layout.near_bytes(context.plan) + sizeof(T) * entries, "the matrix",
                   kMemoryAdvice);
    context.run.begin("evaluating the far field");
    auto store = [&](Index k) {
      block_rows[k].values = evaluate_block_row(block_rows[k], bases, context.kernel);
      if (in_float32) block_rows[k].values.narrow();
    };
    context.run.for_each(size_of(block_rows), store, context.kernel.traits().concurrent);
  }
  return {std::move(block_rows), std::move(bases)};
}

template <class T>
std::vector<BlockRow<T>> near_block_rows(const std::vector<Pair>& pairs,
                                         const ClusterBases<T>& bases, bool symmetric,
                                         const std::vector<Index>& column_numbers,
                                         Context<T>& context) {
  std::vector<BlockRow<T>> block_rows = make_block_rows(pairs, true, symmetric, bases);
  context.run.begin("evaluating the near field");
  auto store = [&](Index k) {
    block_rows[k].values = evaluate_near(block_rows[k], bases, column_numbers, context);
  };
  if (context.plan.near_is_hosts || context.plan.store)
    context.run.for_each(size_of(block_rows), store, context.near.traits().concurrent);
  return block_rows;
}

template <class T>
double add_near_field(H2Blocks<T>& blocks, const Layout& layout, bool tests_all,
                      Context<T>& context) {
  const Plan& plan = context.plan;
  if (context.cache) context.cache->keep_no_more();
  const ClusterBases<T> bases = blocks.bases();
  std::vector<Matrix<T>> known = std::move(context.diagonal_blocks);
  known.resize(layout.geometries[0]->size());
  std::vector<Pair> unknown;
  for (const Pair& pair : layout.pairs()) {
    if (is_near(pair) && (pair[0].code != pair[1].code || known[pair[0].cluster()].rows == 0))
      unknown.push_back(pair);
  }
  std::vector<BlockRow<T>> block_rows =
      near_block_rows(unknown, bases, plan.symmetric_near, context.numbers[1], context);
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

SIXLR_INSTANTIATE(share_far_field);
SIXLR_INSTANTIATE(nest_far_field);
SIXLR_INSTANTIATE(couple_skeletons);
SIXLR_INSTANTIATE(near_block_rows);
SIXLR_INSTANTIATE(add_near_field);

}  // namespace sixlr::detail
