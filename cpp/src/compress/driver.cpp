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
  /// `inputs` are the vectors of a single use.
  Driver(Findings findings, Context<T>& context, ConstMatrixRef<T> inputs = {})
      : context_(context),
        inputs_(inputs),
        plan_(context.plan),
        findings_(std::move(findings)),
        recipe_(first_recipe(plan_, findings_.diagnosis, findings_.layout.has_cones)),
        facts_(gather_facts()) {}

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
        case Action::check:
          verdict_ = check();
          continue;
        case Action::stop_compressing:
          context_.steps.emplace_back("gave up the skeletons: they would not repay their work");
          if (!layout().is_nested()) findings_.layout = layout().unshared(plan_, context_.run);
          break;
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
      verdict_ = {compress() ? Verdict::Kind::built : Verdict::Kind::rank_too_high};
      facts_ = gather_facts();
    }
  }

  /// After `run`, for a single use.
  Matrix<T> product() && { return std::move(*product_); }

 private:
  [[nodiscard]] const Layout& layout() const { return findings_.layout; }
  [[nodiscard]] double entries() const { return std::max(context_.problem.entries(), 1.0); }
  [[nodiscard]] Advice advice() const {
    return {context_.kernel.traits(), plan_, findings_, entries()};
  }
  [[nodiscard]] FarFieldKind kind() const {
    if (facts_.is_shared)
      return layout().demodulation ? FarFieldKind::demodulated : FarFieldKind::shared;
    return layout().has_cones ? FarFieldKind::cones : FarFieldKind::nested;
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
    product_.reset();
    std::shared_ptr<const FarField<T>> shared = other_far_field(findings_, recipe_, context_);
    const bool is_unsuited = !layout().is_nested() && !shared;
    if (context_.processes.any(is_unsuited)) {
      context_.steps.push_back(
          text("gave up ",
               name_of(layout().demodulation ? FarFieldKind::demodulated : FarFieldKind::shared),
               ": they do not suit the kernel"));
      if (is_unsuited) findings_.layout = layout().unshared(plan_, context_.run);
      recipe_.work = work_for_skeletons(gather_facts());
    }
    std::optional<H2Blocks<T>> nested = nest_far_field(findings_, recipe_, context_);
    if (!nested) {
      context_.steps.push_back(text("a skeleton needs more than ", kHighestRank, " points"));
      return false;
    }
    matrix_ = H2Matrix<T>{context_.problem.kernel, std::move(*nested), {}, plan_.tol, plan_.seed};
    if (shared) matrix_->others.push_back(std::move(shared));
    if (recipe_.storage.is_rounded)
      matrix_->blocks.rounded = matrix_->kernel->rounded(rounding_share());
    return true;
  }

  void multiply(const FarFields<T>& fields, ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                const std::vector<Index>* positions = nullptr) const {
    apply_sum<T>(matrix_->blocks.bases(), fields, in.view(), out.view(), transpose, context_.kernel,
                 context_.run, BlockKind::all, positions);
  }

  /// Of a single use. It is kept until the far field changes.
  const Matrix<T>& far_product() {
    if (product_) return *product_;
    context_.run.begin("multiplying");
    multiply(far_fields(), inputs_, product_.emplace(layout().sides[0].dofs->size(), inputs_.cols),
             false);
    return *product_;
  }

  /// Whether the far field is the kernel's own entries, and relies on no word of the host's.
  [[nodiscard]] bool is_exact() const {
    return context_.problem.is_alone && layout().is_nested() &&
           matrix_->blocks.entries(BlockKind::all) >= entries() - layout().near_entries &&
           matrix_->blocks.entries(BlockKind::compressed) == 0 && !recipe_.sampling.on_points &&
           !(plan_.store && recipe_.storage.in_float32) &&
           !(plan_.symmetric && plan_.is_hosts_kernel);
  }

  Verdict check() {
    const Diagnosis& diagnosis = findings_.diagnosis;
    store_couplings(matrix_->blocks, recipe_.storage.in_float32, layout(), context_);
    checked_ = {};
    if (is_exact()) return {Verdict::Kind::checked, 0};
    CheckGoal goal{plan_.tol,       diagnosis.floors(),  facts_.far_share,
                   plan_.symmetric, diagnosis.is_radial, diagnosis.is_balanced()};
    if (recipe_.sampling.is_validated) goal.effort = CheckEffort::raised;
    // Once all entries add little to the cost, none can hide.
    if (!diagnosis.is_radial && plan_.is_expensive && facts_.work > tuning::kMostBuildWork / 2)
      goal.effort = CheckEffort::complete;
    if (context_.problem.is_alone && diagnosis.is_radial && diagnosis.is_balanced() &&
        !recipe_.sampling.is_validated &&
        (layout().cells ||
         (diagnosis.is_even && plan_.symmetric && layout().is_nested() && !plan_.store)))
      goal.strengths = [&](int side) { return matrix_->far_fields()[0]->strengths(side); };
    auto product = [&](ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                       const std::vector<Index>* positions) {
      multiply(far_fields(), in, out, transpose, positions);
    };
    const auto truth = context_.others.complete(
        {layout().sides, layout().pairs(), diagnosis.scales(), context_.kernel});
    // One product's rows show the errors of a smooth kernel, but not those that lie in a few rows.
    if (!plan_.is_single_use || !diagnosis.is_radial || !diagnosis.is_balanced()) {
      checked_ = check_far_field<T>(product, *truth, goal, context_.processes, context_.random,
                                    context_.run);
    }
    if (plan_.is_single_use && miss() <= 1) {
      const FarError own =
          check_product<T>(inputs_, far_product(), *truth, goal, context_.random, context_.run);
      if (own.relative() >= checked_.relative()) checked_ = own;
    }
    if (!plan_.store) products_work_ += facts_.check_work;
    facts_ = gather_facts();
    if (facts_.far_share > 0) {
      context_.steps.push_back(text(name_of(kind()), miss() <= 1 ? " passed" : " missed",
                                    " the check at ", checked_.relative() / plan_.tol, " tol"));
    }
    return {Verdict::Kind::checked, miss()};
  }

  /// What the check leaves of tol.
  [[nodiscard]] double rounding_share() const { return (1 - tuning::kCheckMargin) * plan_.tol; }

  /// The check does not see the near field, so its rounding is held to a share of the far field.
  void limit_rounding(double near_norm) {
    EvaluatorPtr<T>& rounded = matrix_->blocks.rounded;
    if (rounded && !plan_.is_single_use && near_norm >= checked_.norms[0]) {
      const double allowed = rounding_share() * checked_.norms[0] / near_norm;
      rounded = allowed >= kLeastRounding ? matrix_->kernel->rounded(allowed) : nullptr;
    }
    if (rounded)
      context_.steps.emplace_back("products take the kernel's values in single precision");
  }

  /// The same for a stored near field. A host's own entries stay as they are.
  [[nodiscard]] double stored_rounding() const {
    const bool may_round = plan_.store && !plan_.is_hosts_kernel && !plan_.near_is_hosts &&
                           context_.problem.is_alone && findings_.diagnosis.is_balanced() &&
                           plan_.tol >= tuning::kSingleWaveTolerance;
    return may_round ? rounding_share() * checked_.norms[0] : 0;
  }

  [[nodiscard]] double miss() const {
    return checked_.relative() / (tuning::kCheckMargin * plan_.tol);
  }

  /// The facts that are reduced over the processes, before and after each check.
  [[nodiscard]] Facts gather_facts() const {
    const Dofs& rows = *layout().sides[0].dofs;
    const Dofs& cols = *layout().sides[1].dofs;
    const double repeats = context_.kernel.is_direct(rows, cols) ? 1 : rows.repeats * cols.repeats;
    const double per_entry = rows.points_per_dof() * cols.points_per_dof();
    const double far_bytes = plan_.store && matrix_
                                 ? plan_.entry_bytes * matrix_->blocks.entries(BlockKind::all) /
                                       (plan_.symmetric ? 2 : 1)
                                 : 0;
    const bool fits = far_bytes == 0 || fits_in_memory(layout().near_bytes(plan_) + far_bytes);
    const std::vector<double> most = context_.processes.maxima(
        {per_entry, per_entry / repeats, layout().is_nested() ? 0.0 : 1.0, fits ? 0.0 : 1.0});
    // The values of a direct sum: between the points as they are listed, and as they are evaluated.
    const Both<double> direct{std::max(most[0] * entries(), 1.0),
                              std::max(most[1] * entries(), 1.0)};
    const std::vector<double> sums = context_.processes.same_sums(
        {layout().near_entries, entries_of(far_fields(), BlockKind::all),
         context_.algebra / direct[0] +
             static_cast<double>(context_.kernel.evaluations() + context_.rounded.evaluations()) /
                 direct[1]});
    Facts facts{plan_.tol};
    facts.is_shared = most[2] > 0;
    facts.far_fits = most[3] == 0;
    facts.dense_fits = dense_fits_;
    facts.may_stop = context_.problem.is_alone && !plan_.store;
    facts.far_share = context_.problem.entries() == 0 ? 0 : 1 - sums[0] / entries();
    facts.work_share = sums[1] / entries();
    facts.work = sums[2] + products_work_;
    facts.most_work = plan_.most_work + plan_.free_values / direct[1];
    // Stored entries are evaluated once. Others are for each side's check, with several vectors.
    facts.check_work = facts.work_share * (plan_.symmetric ? 0.5 : 1) *
                       (plan_.store ? 1 : (plan_.symmetric ? 1 : 2) * tuning::kMargin);
    // A single use checks its own product, which only has to be quicker than the direct sum.
    if (plan_.is_single_use && findings_.diagnosis.is_radial)
      facts.check_work = facts.work_share > plan_.most_work ? 1 : 0;
    return facts;
  }

  /// Without stored entries, only the list of its blocks takes memory.
  [[nodiscard]] bool dense_fits() const {
    const auto rows = static_cast<double>(layout().sides[0].dofs->size());
    const double listed = kBytesPerBlock / abs2(static_cast<double>(plan_.leaf_size) / 2);
    const double per_entry = plan_.store || plan_.near_is_hosts
                                 ? plan_.entry_bytes
                                 : std::min(plan_.entry_bytes, listed);
    return !context_.processes.any(
        !fits_in_memory(tuning::kMemoryHeadroom * per_entry * rows * context_.problem.size[1]));
  }

  /// One of the facts takes entries, so it is found only where it can matter.
  [[nodiscard]] Decision decide() const {
    Facts facts = facts_;
    facts.noise = findings_.diagnosis.noise;
    facts.is_radial = findings_.diagnosis.is_radial;
    facts.is_local = findings_.diagnosis.is_local;
    facts.is_very_uneven = findings_.diagnosis.is_very_uneven;
    const Decision decision = next(recipe_, verdict_, facts);
    const bool is_uncompressed = decision.action == Action::accept
                                     ? facts.work_share > facts.far_share / 2
                                     : decision.cause != Cause::none;
    if (!is_uncompressed) return decision;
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
    context_.steps.push_back(text("gave up ", name_of(kind()), ": they missed the check"));
    if (!layout().is_nested()) findings_.layout = layout().unshared(plan_, context_.run);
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
    recipe_.keeps_at = 0;
    recipe_.storage.is_rounded = false;
    compress();
    facts_ = gather_facts();
    checked_ = {};
  }

  /// Returns 0, since a single use does not need the near field's norm.
  double add_near_product() {
    Matrix<T> near_part(far_product().rows, inputs_.cols);
    const ClusterBases<T>& bases = matrix_->blocks.bases();
    const H2Blocks<T> near(make_block_rows(layout().pairs(), true, plan_.symmetric_near, bases),
                           bases, matrix_->blocks.rounded);
    multiply({&near}, inputs_, near_part, false);
    add<T>(near_part, *product_);
    return 0;
  }

  /// `cause` is why every block is stored, if that is so.
  Built<T> finish(Cause cause) {
    H2Matrix<T>& matrix = *matrix_;
    const double near_norm = plan_.is_single_use
                                 ? add_near_product()
                                 : add_near_field(matrix.blocks, layout(), cause != Cause::none,
                                                  stored_rounding(), context_);
    limit_rounding(near_norm);
    matrix.near_is_hosts = plan_.near_is_hosts;
    matrix.is_symmetric = plan_.symmetric_near;
    matrix.is_local = findings_.diagnosis.is_local || cause != Cause::none;
    matrix.error = checked_.errors[0];
    if (!matrix.is_local && !layout().rough.empty())
      matrix.rough = admissible_near_blocks(layout().pairs(), layout().boxes());
    const std::vector<double> sums =
        context_.processes.same_sums({entries_of(far_fields(), BlockKind::all) +
                                          (plan_.is_single_use ? layout().near_entries : 0),
                                      entries_of(far_fields(), BlockKind::compressed),
                                      static_cast<double>(context_.evaluations())});
    Report report;
    if (matrix.error > 0) report.error = matrix.error / std::hypot(checked_.norms[0], near_norm);
    report.error = std::hypot(report.error, context_.kernel.traits().error,
                              matrix.blocks.rounded || stored_rounding() > 0 ? kLeastRounding : 0);
    report.evaluations = static_cast<Index>(sums[2]);
    const double work_share = sums[0] / entries();
    const Advice::Shortfall shortfall{cause, work_share, (sums[0] - sums[1]) / entries(),
                                      1 - facts_.far_share, context_.is_cut_short};
    report.warning = advice().warning(shortfall);
    report.steps = std::move(context_.steps);
    report.steps.push_back(text("took the work of ", gather_facts().work, " direct sums"));
    report.steps.push_back(summary(kind(), shortfall.uncompressed) + advice().remark(shortfall));
    report.seconds = context_.processes.maximum(context_.run.seconds());
    return {std::make_shared<const H2Matrix<T>>(std::move(matrix)), std::move(report)};
  }

  Context<T>& context_;
  ConstMatrixRef<T> inputs_;
  const Plan& plan_;
  Findings findings_;
  Recipe recipe_;
  std::optional<H2Matrix<T>> matrix_;  // Without its near field, until the end.
  std::optional<Matrix<T>> product_;   // Likewise.
  FarError checked_;
  Verdict verdict_;
  double products_work_ = 0;  // Of the checks, in direct sums. Their values are not counted.
  bool dense_fits_ = dense_fits();
  Facts facts_;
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

template <class T>
CheckedProduct<T> multiply_once(const EvaluatorPtr<T>& kernel, Both<Dofs> dofs,
                                ConstMatrixRef<T> in, double tol, std::uint64_t seed, Run& run) {
  Region region = Region::whole(std::move(dofs), seed);
  region.is_single_use = true;
  HierarchicalOptions<T> options;
  options.seed = seed;
  options.store = false;
  const Collective alone;
  OtherProcesses<T> none;
  const Problem<T> problem(region, kernel, tol, options, alone);
  Context<T> context(problem, region, none, alone, run);
  Driver<T> driver(diagnose(lay_out(std::move(region), context), context), context, in);
  Built<T> built = driver.run();
  built.report.warning.clear();  // It would be of later products.
  return {std::move(driver).product(), std::move(built.report),
          built.compressed->error * std::sqrt(static_cast<double>(in.cols))};
}

SIXLR_INSTANTIATE(build_matrix);
SIXLR_INSTANTIATE(multiply_once);

}  // namespace sixlr::detail
