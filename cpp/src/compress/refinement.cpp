#include "compress/refinement.hpp"

#include "base/quantiles.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "probe/decay.hpp"
#include "probe/noise.hpp"
#include "sixlr/errors.hpp"
#include "skeleton/point_skeleton.hpp"
#include "tree/tuning.hpp"
#include "verify/check.hpp"

namespace sixlr::detail {
namespace {

template <class T>
class Refinement {
 public:
  explicit Refinement(Builder<T>& builder)
      : builder_(builder),
        ranks_(builder.ranks()),
        tol_(builder.plan().tol),
        traits_(builder.kernel().traits()),
        goal_{tol_, builder.plan().rank_guess},
        entries_(builder.entries()) {
    goal_.is_single =
        (builder.plan().store || builder.is_directional()) && tol_ >= tuning::kSingleTolerance;
  }

  Built<T> run() {
    prepare();
    // A wave's rank comes from all directions, however distant.
    const bool may_be_wave = traits_.wavenumber > 0 || traits_.is_complex;
    if (builder_.plan().is_thrifty) {
      begin_thrift();
    } else if (is_radial() && !may_be_wave && builder_.survey() == nullptr &&
               !ranks_.any(is_graded())) {
      // Distance tells all, so few samples suffice, and errors are spread evenly.
      goal_.tol_follows_rank = true;
      goal_.sampling = std::clamp(-std::log10(tol_) * tuning::kRadialSamplingPerDigit,
                                  tuning::kRadialSampling, 1.0);
      goal_.focus = Focus::closest;
    } else if (builder_.is_directional()) {
      const bool is_planar = builder_.side(0).dofs->dim() == 2;
      goal_.sampling = std::max(tuning::kConeSamplingPerDigit * (1 - std::log10(tol_)),
                                is_planar ? tuning::kPlaneConeSampling : tuning::kConeSampling);
    }
    FarError checked;
    const bool is_dense = !refine(checked);
    if (is_dense) {
      builder_.widen_admissible_gaps(kInfinity, -1);
      builder_.compress(goal_);
      checked = {};
    }
    const double near_norm = ranks_.norm(builder_.add_near(is_dense));
    Report report;
    if (checked.errors[0] > 0)
      report.error = checked.errors[0] / std::hypot(checked.norms[0], near_norm);
    report.error = std::hypot(report.error, traits_.error);
    report.warning = warning(is_dense);
    report.evaluations =
        static_cast<Index>(ranks_.sum(static_cast<double>(builder_.evaluations())));
    report.seconds = ranks_.maximum(builder_.run().seconds());
    return {builder_.finish(checked.errors[0], is_local_ || is_dense), std::move(report)};
  }

 private:
  [[nodiscard]] bool is_radial() const { return builder_.plan().is_radial; }

  /// Holds the blocks that are known to be steep: from the traits, or else from the entries.
  void prepare() {
    if (!traits_.is_proven) noise_ = measure_noise(builder_);
    if (is_radial()) {
      decays_ = decays_of(traits_, tol_, builder_.sides(), builder_.geometries(), ranks_);
      // A singular kernel has no diagonal, so the row of a lone point may be of any size.
      if (weights_differ() || (!decays_.empty() && traits_.singular)) builder_.take_survey();
      hold_steep_blocks({});
      return;
    }
    builder_.take_survey();
    if (builder_.share_of_local_rows() > tuning::kMostlyLocal) hold_steep_blocks({});
  }

  [[nodiscard]] bool weights_differ() const {
    if (!ranks_.any(builder_.side(0).dofs->is_summed() || builder_.side(1).dofs->is_summed()))
      return false;
    Scales weights;
    for (const int side : {0, 1}) {
      const Dofs& dofs = *builder_.side(side).dofs;
      for (Index i = 0; i < dofs.size(); ++i) {
        if (const double weight = dofs.total_weight(i); weight > 0) weights[side].push_back(weight);
      }
    }
    return !(imbalance(weights, ranks_) <= tuning::kMostImbalance);
  }

  [[nodiscard]] bool has_leaf_wider_than(double width) const {
    for (const ClusterGeometry* geometry : builder_.geometries()) {
      for (Index c = 0; c < geometry->size(); ++c) {
        const Tree::Cluster& cluster = geometry->clusters[c];
        if (cluster.is_leaf() && cluster.size > 0 && geometry->diameters[c] > width) return true;
      }
    }
    return false;
  }

  /// There, distant clusters may hold most of a far field, and errors pass through many levels.
  [[nodiscard]] bool is_graded() const {
    for (const ClusterGeometry* geometry : builder_.geometries()) {
      std::vector<double> widths;
      for (Index c = 0; c < geometry->size(); ++c) {
        if (geometry->clusters[c].is_leaf()) widths.push_back(geometry->diameters[c]);
      }
      const Index tenth = size_of(widths) / 10;
      const double wide = order_statistic(widths, size_of(widths) - 1 - tenth);
      if (wide > tuning::kMostGrading * order_statistic(widths, tenth)) return true;
    }
    return false;
  }

  bool hold_steep_blocks(const std::vector<Index>& suspect_rows) {
    if (!is_radial()) {
      const Steep steep{!is_local_ ? tuning::kFirstSteepFall : tuning::kLaterSteepFall};
      is_local_ = true;
      return builder_.hold_rough_blocks(steep, suspect_rows);
    }
    Index steep = 0;
    bool has_changed = false;
    for (const Decay& decay : decays_) {
      if (!ranks_.any(has_leaf_wider_than(decay.width))) continue;
      ++steep;
      has_changed = builder_.widen_admissible_gaps(decay.range, decay.width) || has_changed;
    }
    if (steep == 0) return false;
    builder_.take_survey();
    return !std::exchange(is_local_, true) || has_changed;
  }

  /// The samples have overlooked something. Returns whether the next build will see more.
  bool widen_search(const FarError& checked) {
    const bool starts_trials = !std::exchange(goal_.validates, true);
    if (starts_trials)
      goal_.tol *= tuning::kValidatedShare;  // Such builds are dear, and should not miss narrowly.
    ++large_misses_;
    // The host, or the fit, may have overlooked a kink.
    if (is_radial() && (!traits_.is_proven || traits_.is_tabulated)) {
      builder_.distrust_distance();
      builder_.take_survey();
    }
    if (is_radial()) {
      for (Decay& decay : decays_) decay.width /= tuning::kWidthDecay;
      return hold_steep_blocks({}) || starts_trials;
    }
    const Survey<T>& survey = *builder_.survey();
    const double norm = survey.is_balanced && survey.norms[0] > 0
                            ? checked.norms[0] * (survey.norms[1] / survey.norms[0])
                            : checked.norms[1];
    const HighRank high{norm / std::sqrt(entries_), builder_.plan().rank_guess / 2};
    const bool has_kinks = builder_.hold_rough_blocks(high, checked.worst_rows);
    // Many kernels have zeros that do no harm, so without other signs they are suspected last.
    const bool suspects_zeros = is_local_ || large_misses_ > 1;
    return (suspects_zeros && hold_steep_blocks(checked.worst_rows)) || has_kinks || starts_trials;
  }

  [[nodiscard]] Both<double> floors() const {
    const Survey<T>* survey = builder_.survey();
    if (survey == nullptr) return {};
    return {is_local_ ? tuning::kFaint * survey->norms[0] : 0, survey->norms[1]};
  }

  /// Many scalings equilibrate such a matrix, and the check sees only one. The usual margins mostly
  /// serve the others, and holding every block does so for certain.
  [[nodiscard]] bool is_very_uneven() const {
    return !builder_.is_balanced() &&
           imbalance(builder_.survey()->scales, ranks_) > tuning::kHighImbalance;
  }

  [[nodiscard]] bool saves_little() const {
    const double saved = far_share(builder_) - ranks_.sum(builder_.work()) / entries_;
    return saved > 0 && saved < tuning::kLeastUnevenSaving && dense_fits();
  }

  void begin_thrift() {
    const bool is_even = !is_very_uneven();
    goal_.on_points = builder_.plan().prefers_points &&
                      ranks_.any(suits_point_skeletons(*builder_.side(0).dofs) ||
                                 suits_point_skeletons(*builder_.side(1).dofs));
    if (!traits_.is_proven && (is_even || noise_ > 0)) goal_.noise_tol = tuning::kNoiseShare * tol_;
    if (is_even) goal_.tol *= tuning::kThriftyGain;
    // Samples between points are cheap, and a skeleton of points needs many.
    goal_.is_thrifty = is_even && !goal_.on_points;
    if (!goal_.is_thrifty) return;
    goal_.sampling = tuning::kThriftySampling;
    goal_.focus = Focus::close;
  }

  void end_thrift() {
    goal_.is_thrifty = goal_.is_single = goal_.tol_follows_rank = false;
    goal_.focus = Focus::wide;
    goal_.noise_tol = 0;
    goal_.tol = std::min(goal_.tol, tol_);
    goal_.sampling = std::max(goal_.sampling, 1.0);
  }

  /// Returns false, or throws.
  bool give_in_to_noise() {
    is_too_noisy_ = true;
    require_dense(text("the far field does not compress to tol = ", tol_, ". ", noise_advice()),
                  noise_);
    return false;
  }

  [[nodiscard]] std::string noise_advice() const {
    const double enough = std::max(tuning::kAdvisedOverNoise * noise_, 2 * tol_);
    const double step = std::pow(10.0, std::floor(std::log10(enough)));
    return text("The entries are noisy at about ", noise_,
                " of their size, as from a table or single precision. They would compress with "
                "tol = ",
                step * std::ceil(enough / step), ".");
  }

  /// Returns false if every block is to be held instead.
  bool refine(FarError& checked) {
    if (!is_local_ && tol_ < tuning::kLeastOverNoise * noise_) return give_in_to_noise();
    for (int builds = 1;; ++builds) {
      goal_.may_be_rough = !is_radial();
      goal_.floor = builder_.is_balanced() ? goal_.tol * floors()[0] : 0;
      if (!builder_.compress(goal_)) {
        if (builds < tuning::kMostBuilds && !is_local_ && hold_steep_blocks({})) continue;
        require_dense(text("the far field does not compress to tol = ", tol_,
                           ": a cluster needs a rank above ", kHighestRank, ". ", rank_advice()),
                      1);
        return false;
      }
      checked = check_far_field(builder_, floors(), check_effort());
      const double miss = checked.relative() / (tuning::kCheckMargin * tol_);
      if (miss <= 1) return !(is_very_uneven() && saves_little());
      if (tol_ < tuning::kClearOfNoise * noise_ && dense_fits()) return give_in_to_noise();
      if (builder_.mend_shared_skeletons(miss)) {
        --builds;  // It has its own limit.
        continue;
      }
      if (builds == tuning::kMostBuilds || is_dense_cheaper()) break;
      if (miss > tuning::kLargeMiss || builds > 1) end_thrift();
      goal_.on_points = goal_.on_points && builds < tuning::kMostPointBuilds;
      // A small miss means that errors added up; a large one, that the samples overlooked
      // something.
      if (miss > tuning::kLargeMiss && widen_search(checked)) continue;
      goal_.tol /= std::min(tuning::kMissMargin * miss, tuning::kMostTightening);
      goal_.sampling *= miss > tuning::kLargeMiss ? tuning::kSamplingAfterLargeMiss
                                                  : tuning::kSamplingAfterSmallMiss;
    }
    // A faint far field may resist refinement, and still be far too small to matter.
    builder_.take_survey();
    checked.norms[0] = std::max(checked.norms[0], tuning::kFaint * builder_.survey()->norms[0]);
    if (checked.relative() <= tuning::kCheckMargin * tol_) return true;
    require_dense(miss_advice(checked), checked.relative());
    return false;
  }

  [[nodiscard]] bool dense_fits() const {
    const double own = static_cast<double>(builder_.side(0).dofs->size()) *
                       ranks_.sum(static_cast<double>(builder_.side(1).dofs->size()));
    return !ranks_.any(!fits_in_memory(tuning::kDenseHeadroom * sizeof(T) * own));
  }

  /// What the builds so far have cost, in fills of the dense matrix.
  [[nodiscard]] double fills() const {
    const Dofs& rows = *builder_.side(0).dofs;
    const Dofs& cols = *builder_.side(1).dofs;
    const double repeats =
        builder_.kernel().is_direct(rows, cols) ? 1 : rows.repeats * cols.repeats;
    const double points = ranks_.maximum(rows.points_per_dof() * cols.points_per_dof() / repeats);
    return ranks_.sum(static_cast<double>(builder_.kernel().evaluations())) /
           std::max(points * entries_, 1.0);
  }

  /// Once all entries add little to the cost, none can hide.
  [[nodiscard]] CheckEffort check_effort() const {
    if (!is_radial() && fills() > tuning::kFillsForAll) return CheckEffort::complete;
    return goal_.validates ? CheckEffort::raised : CheckEffort::usual;
  }

  [[nodiscard]] bool is_dense_cheaper() const {
    return (fills() > tuning::kMostFills || 2 * ranks_.sum(builder_.work()) > entries_) &&
           dense_fits();
  }

  [[nodiscard]] std::string rank_advice() const {
    if (traits_.wavenumber > 0 && !builder_.is_directional())
      return "The points are too few for so many wavelengths: use more, or a lower wavenumber.";
    const std::string crowding = cause_of_crowding(builder_.geometries(), true);
    if (!crowding.empty()) return "The cause: " + crowding + ".";
    if (traits_.is_proven && is_radial()) return "Raise tol.";
    if (traits_.wavenumber > 0)
      return "The kernel oscillates faster than its wavenumber says, or is rough or noisy: declare "
             "the highest wavenumber, or raise tol.";
    return "The kernel oscillates too fast for the size of the domain, or is rough or noisy: "
           "declare its wavenumber if it has one, use fewer wavelengths, or raise tol.";
  }

  [[nodiscard]] std::string miss_advice(const FarError& checked) const {
    const std::string start = text(
        "the matrix missed tol = ", tol_, ": the error of its far field is still about ",
        checked.relative(), checked.relative(1) > checked.relative(0) ? " when equilibrated" : "");
    if (is_radial()) return start + ". Raise tol above that.";
    return text(start, ". The kernel is rough or noisy at this level, ",
                builder_.plan().symmetric ? "is not symmetric as declared, " : "",
                "or does not follow the points' places. Raise tol above that, or pass coordinates "
                "in which it is smooth.");
  }

  /// Throws ToleranceError, with this message, unless holding every block is possible and right.
  void require_dense(const std::string& message, double error) {
    if (ranks_.any(!traits_.is_proven && is_erratic())) {
      throw ToleranceError(
          text("the matrix missed tol = ", tol_, ": the kernel is noisy, and gives other values ",
               "when asked again. Make it repeatable, or raise tol above its noise."),
          error);
    }
    if (!dense_fits()) {
      throw ToleranceError(text(message, " Without compression, the matrix would take ",
                                sizeof(T) * entries_ / 1e9, " GB."),
                           error);
    }
  }

  [[nodiscard]] bool is_erratic() const {
    const std::vector<Pair>& pairs = builder_.pairs();
    const auto far = std::find_if_not(pairs.begin(), pairs.end(), is_near);
    if (far == pairs.end()) return false;
    auto dofs = [&](int side) {
      const Tree::Cluster& cluster = builder_.geometry(side).clusters[(*far)[side].cluster()];
      return DofRange(*builder_.side(side).dofs, cluster.first,
                      std::min(cluster.size, tuning::kRepeatedSide));
    };
    const Assembler<T> kernel = builder_.uncached_kernel();
    const Matrix<T> first = kernel.matrix(dofs(0), dofs(1), builder_.run());
    Matrix<T> change = kernel.matrix(dofs(0), dofs(1), builder_.run());
    scale(change, -1);
    add(first, change);
    return safe_norm(change) > tol_ * safe_norm(first);
  }

  [[nodiscard]] std::string warning(bool is_dense) const {
    if (is_too_noisy_) return "the matrix is not compressed. " + noise_advice();
    const double share = ranks_.sum(builder_.work()) / entries_;
    if (entries_ < tuning::kWarnedEntries || share < 0.5) return "";
    std::string cause =
        cause_of_crowding(builder_.geometries(), builder_.plan().coincident_is_admissible);
    cause = cause.empty() ? (is_dense ? rank_advice() : "A larger tol may help.")
                          : "The cause: " + cause + ".";
    return text("the matrix hardly compresses: each product goes through ", share * entries_,
                " entries, and the dense matrix has ", entries_, ". ", cause);
  }

  Builder<T>& builder_;
  const Collective& ranks_;
  double tol_;
  const KernelTraits& traits_;
  SkeletonGoal goal_;
  double entries_;  // Of the whole matrix.
  std::vector<Decay> decays_;
  bool is_local_ = false;  // The kernel vanishes at a distance, and its steep blocks are held.
  int large_misses_ = 0;
  double noise_ = 0;  // See measure_noise.
  bool is_too_noisy_ = false;
};

}  // namespace

template <class T>
Built<T> build_checked(Builder<T>& builder) {
  return Refinement<T>(builder).run();
}

template Built<double> build_checked(Builder<double>&);
template Built<Complex> build_checked(Builder<Complex>&);

}  // namespace sixlr::detail
