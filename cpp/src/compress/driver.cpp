#include "compress/driver.hpp"

#include "base/require.hpp"
#include "compress/advice.hpp"
#include "compress/basis_build.hpp"
#include "compress/blocks.hpp"
#include "compress/tuning.hpp"
#include "probe/noise.hpp"
#include "verify/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The layout has its own sorted copy of the dofs, so the region ends here.
template <class T>
Layout lay_out(Region given, Context<T>& context) {
  const Region region = std::move(given);
  Layout layout = Layout::of(region.dofs, context.plan, context.problem.phase, context.kernel,
                             context.processes, context.run);
  if (!layout.sides[0].metric.empty() && context.kernel.traits().stretch.empty())
    context.steps.emplace_back("fitted a metric: the kernel falls faster along some axes");
  for (int side = 0; side < 2 && (context.plan.near_is_hosts || !region.numbers[side].empty());
       ++side) {
    const std::vector<Index>& order = layout.sides[side].tree->order();
    context.numbers[side] =
        region.numbers[side].empty() ? order : take(region.numbers[side], order);
  }
  context.others.follow(layout, context);
  return layout;
}

/// Holds the latest value of each stage, and carries out the policy's decisions.
template <class T>
class Driver {
 public:
  Driver(Findings findings, Context<T>& context)
      : context_(context),
        plan_(context.plan),
        findings_(std::move(findings)),
        recipe_(first_recipe(plan_, findings_.diagnosis, findings_.layout.has_cones)) {}

  Built<T> run() {
    for (;;) {
      const Decision decision = decide();
      switch (decision.action) {
        case Action::accept:
          return finish(Cause::none);
        case Action::refuse:
          advice().refuse(decision.cause, checked_);
        case Action::go_dense:
          go_dense(decision.cause);
          return finish(decision.cause);
        case Action::measure_near_field:
          measure_near_field();
          continue;
        case Action::store_rough_blocks:
          if (!find_rough_blocks()) continue;
          break;
        case Action::unshare:
          unshare();
          break;
        case Action::tighten:
          context_.steps.emplace_back("tightened the skeletons");
          break;
        case Action::build:
          break;
      }
      recipe_ = decision.recipe;
      verdict_ = compress() ? check() : Verdict{Verdict::Kind::rank_too_high};
    }
  }

 private:
  [[nodiscard]] const Layout& layout() const { return findings_.layout; }
  [[nodiscard]] double entries() const { return std::max(context_.problem.entries(), 1.0); }
  [[nodiscard]] Advice advice() const {
    return {context_.kernel.traits(), plan_, findings_, entries()};
  }
  /// The other processes' come first.
  [[nodiscard]] FarFields<T> far_fields() const {
    FarFields<T> fields = context_.others.far_fields();
    if (matrix_) extend(fields, matrix_->far_fields());
    return fields;
  }

  /// Returns false if any skeleton needs more than kHighestRank points.
  bool compress() {
    matrix_.reset();
    std::shared_ptr<const FarField<T>> shared = share_far_field(layout(), recipe_, context_);
    const bool is_unsuited = layout().cells && !shared;
    if (context_.processes.any(is_unsuited))
      context_.steps.emplace_back("gave up shared skeletons: the kernel does not suit the cells");
    if (is_unsuited) findings_.layout = layout().unshared(plan_, context_.run);
    std::optional<H2Blocks<T>> nested = nest_far_field(findings_, recipe_, context_);
    if (!nested) {
      context_.steps.push_back(text("a skeleton needs more than ", kHighestRank, " points"));
      return false;
    }
    matrix_ = H2Matrix<T>{context_.problem.kernel, std::move(*nested), {}, plan_.tol, plan_.seed};
    if (shared) matrix_->others.push_back(std::move(shared));
    return true;
  }

  Verdict check() {
    const Diagnosis& diagnosis = findings_.diagnosis;
    facts_ = gather_facts();
    CheckGoal goal{plan_.tol,       diagnosis.floors(),  facts_.far_share,
                   plan_.symmetric, diagnosis.is_radial, diagnosis.is_balanced()};
    if (recipe_.sampling.is_validated) goal.effort = CheckEffort::raised;
    // Once all entries add little to the cost, none can hide.
    if (!diagnosis.is_radial && facts_.fills > tuning::kMostFills / 2)
      goal.effort = CheckEffort::complete;
    if (goal.effort == CheckEffort::complete) facts_.fills += facts_.far_share;
    auto product = [&](ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) {
      apply_sum<T>(matrix_->blocks.bases(), far_fields(), in.view(), out.view(), transpose,
                   context_.kernel, context_.run);
    };
    const auto truth = context_.others.complete(
        {layout().sides, layout().pairs(), diagnosis.scales(), context_.kernel});
    checked_ = check_far_field<T>(product, *truth, goal, context_.processes, context_.random,
                                  context_.run);
    if (facts_.far_share > 0) {
      context_.steps.push_back(text(kind_of_far_field(facts_.is_shared, layout().has_cones),
                                    miss() <= 1 ? " passed" : " missed", " the check at ",
                                    checked_.relative() / plan_.tol, " tol"));
    }
    return {Verdict::Kind::checked, miss()};
  }

  [[nodiscard]] double miss() const {
    return checked_.relative() / (tuning::kCheckMargin * plan_.tol);
  }

  /// The facts that are reduced over the processes, once for each far field.
  [[nodiscard]] Facts gather_facts() const {
    const Dofs& rows = *layout().sides[0].dofs;
    const Dofs& cols = *layout().sides[1].dofs;
    const double repeats = context_.kernel.is_direct(rows, cols) ? 1 : rows.repeats * cols.repeats;
    const std::vector<double> most = context_.processes.maxima(
        {rows.points_per_dof() * cols.points_per_dof() / repeats, layout().cells ? 1.0 : 0.0});
    const std::vector<double> sums = context_.processes.same_sums(
        {layout().near_entries(), entries_of(far_fields(), BlockKind::all),
         static_cast<double>(context_.kernel.evaluations())});
    Facts facts{plan_.tol};
    facts.is_shared = most[1] > 0;
    facts.far_share = context_.problem.entries() == 0 ? 0 : 1 - sums[0] / entries();
    facts.work_share = sums[1] / entries();
    facts.fills = sums[2] / std::max(most[0] * entries(), 1.0);
    return facts;
  }

  /// Two of the facts take time or entries, so they are found only where they can matter.
  [[nodiscard]] Decision decide() const {
    Facts facts = facts_;
    facts.noise = findings_.diagnosis.noise;
    facts.is_local = findings_.diagnosis.is_local;
    facts.is_very_uneven = findings_.diagnosis.is_very_uneven;
    const Decision hope = next(recipe_, verdict_, facts);
    if (hope.action == Action::build || hope.action == Action::accept) return hope;
    const double dense_bytes = plan_.entry_bytes * context_.problem.size[1] *
                               static_cast<double>(layout().sides[0].dofs->size());
    facts.dense_fits =
        !context_.processes.any(!fits_in_memory(tuning::kMemoryHeadroom * dense_bytes));
    const Decision decision = next(recipe_, verdict_, facts);
    if (decision.cause == Cause::none || decision.cause == Cause::little_saving) return decision;
    facts.is_erratic = context_.processes.any(
        plan_.is_hosts_kernel && changes_when_repeated(layout().sides, layout().pairs(),
                                                       *context_.problem.kernel, plan_.tol));
    return next(recipe_, verdict_, facts);
  }

  bool find_rough_blocks() {
    matrix_.reset();
    Repair repair = verdict_.kind == Verdict::Kind::checked
                        ? store_rough_blocks(findings_, checked_, searches_++ == 0, context_)
                        : store_steep_blocks(findings_, {}, context_);
    findings_ = std::move(repair.findings);
    verdict_.search_found_nothing = !repair.has_found_blocks;
    return repair.has_found_blocks;
  }

  void unshare() {
    matrix_.reset();
    context_.steps.emplace_back("gave up shared skeletons: they missed the check");
    if (layout().cells) findings_.layout = layout().unshared(plan_, context_.run);
  }

  void measure_near_field() {
    findings_ = surveyed(findings_, context_);
    checked_.norms[0] =
        std::max(checked_.norms[0], tuning::kFaint * findings_.diagnosis.survey->norms[0]);
    verdict_.miss_if_faint = miss();
    if (miss() <= 1) context_.steps.emplace_back("accepted: the far field is too faint to matter");
  }

  void go_dense(Cause cause) {
    matrix_.reset();
    context_.steps.push_back(stored_every_block(cause));
    findings_.layout = layout().dense(plan_, context_.run);
    context_.others.follow(layout(), context_);
    compress();
    checked_ = {};
  }

  /// `cause` is why every block is stored, if that is so.
  Built<T> finish(Cause cause) {
    H2Matrix<T>& matrix = *matrix_;
    const double near_norm =
        add_near_field(matrix.blocks, layout(), cause != Cause::none, context_);
    matrix.near_is_hosts = plan_.near_is_hosts;
    matrix.is_symmetric = plan_.symmetric_near;
    matrix.is_local = findings_.diagnosis.is_local || cause != Cause::none;
    matrix.error = checked_.errors[0];
    if (!matrix.is_local && !layout().rough.empty())
      matrix.rough = admissible_near_blocks(layout().pairs(), layout().boxes());
    const std::vector<double> sums = context_.processes.same_sums(
        {entries_of(far_fields(), BlockKind::all), entries_of(far_fields(), BlockKind::compressed),
         static_cast<double>(context_.evaluations()), layout().cells ? 1.0 : 0.0});
    Report report;
    if (matrix.error > 0) report.error = matrix.error / std::hypot(checked_.norms[0], near_norm);
    report.error = std::hypot(report.error, context_.kernel.traits().error);
    report.evaluations = static_cast<Index>(sums[2]);
    report.warning = advice().warning(cause, sums[0] / entries());
    report.steps = std::move(context_.steps);
    report.steps.push_back(
        summary(sums[3] > 0, layout().has_cones, (sums[0] - sums[1]) / entries()));
    report.seconds = context_.processes.maximum(context_.run.seconds());
    return {std::make_shared<const H2Matrix<T>>(std::move(matrix)), std::move(report)};
  }

  Context<T>& context_;
  const Plan& plan_;
  Findings findings_;
  Recipe recipe_;
  std::optional<H2Matrix<T>> matrix_;  // Without its near field, until the end.
  FarError checked_;
  Verdict verdict_;
  Facts facts_{plan_.tol};
  int searches_ = 0;  // For rough blocks, after a check.
};

}  // namespace

template <class T>
Built<T> build_matrix(const EvaluatorPtr<T>& kernel, Region region, double tol,
                      const HierarchicalOptions<T>& options, OtherProcesses<T>& others,
                      const Collective& processes, Run& run) {
  const Problem<T> problem(region, kernel, tol, options, processes);
  Context<T> context(problem, region, others, processes, run);
  Layout layout = lay_out(std::move(region), context);
  return Driver<T>(diagnose(std::move(layout), context), context).run();
}

SIXLR_INSTANTIATE(build_matrix);

}  // namespace sixlr::detail
