#include "compress/advice.hpp"

#include "base/require.hpp"
#include "compress/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {

/// As the promise on cost has it. A smaller matrix is not expected to compress.
constexpr Index kFewestRemarkedRows = 3000;

std::string stored_every_block(Cause cause) {
  return text("stored every block: ", cause == Cause::noise  ? "the entries are too noisy"
                                      : cause == Cause::rank ? "the ranks are too high"
                                      : cause == Cause::miss ? "further repairs would cost more"
                                                             : "compressing saves too little");
}

void Advice::refuse(Cause cause, const FarError& checked) const {
  if (cause == Cause::erratic) {
    throw ToleranceError(
        text("the matrix missed tol = ", plan.tol, ": the kernel is noisy, and gives other values ",
             "when asked again. Make it repeatable, or raise tol above its noise."),
        std::max({findings.diagnosis.noise, checked.relative(), plan.tol}));
  }
  const std::string start = text("the far field does not compress to tol = ", plan.tol);
  const std::string end =
      text(" Without compression, the matrix would take ", plan.entry_bytes * entries / 1e9, " GB.",
           plan.store && !plan.near_is_hosts ? " With store=False it takes none." : "");
  if (cause == Cause::noise)
    throw ToleranceError(text(start, ". ", on_noise(), end), findings.diagnosis.noise);
  if (cause == Cause::miss) throw ToleranceError(on_miss(checked) + end, checked.relative());
  throw ToleranceError(text(start, ". The cause: ", cause_of({cause, 1, 1, 0, false}), ".", end),
                       1);
}

std::string Advice::warning(const Shortfall& shortfall) const {
  if (shortfall.cause == Cause::noise) return "the matrix is not compressed. " + on_noise();
  if (entries < tuning::kWarnedEntries || shortfall.work_share < 0.5) return "";
  return text("the matrix hardly compresses: each product goes through ",
              shortfall.work_share * entries, " entries, and the dense matrix has ", entries,
              ". The cause: ", cause_of(shortfall), ".");
}

std::string Advice::remark(const Shortfall& shortfall) const {
  const auto& [rows, cols] = findings.layout.sides;
  const bool is_small = std::max(rows.dofs->size(), cols.dofs->size()) < kFewestRemarkedRows &&
                        entries < abs2(static_cast<double>(kFewestRemarkedRows));
  if (is_small || shortfall.work_share < 0.5) return "";
  return (shortfall.uncompressed > 0.5 ? ", because " : ", and the rest hardly so, because ") +
         cause_of(shortfall);
}

std::string Advice::cause_of(const Shortfall& shortfall) const {
  if (shortfall.cause == Cause::noise)
    return traits.is_analytic ? "rounding k r leaves noise near tol"
                              : "the entries have noise near tol";
  std::string crowding = cause_of_crowding(findings.layout.boxes(), plan.coincident_is_admissible);
  if (!crowding.empty()) return crowding;
  const auto& [rows, cols] = findings.layout.boxes();
  if (std::min(rows->share_of_unresolved(), cols->share_of_unresolved()) > 0.5)
    return "the points are too few for so many wavelengths: use more, or a lower wavenumber";
  if (shortfall.cause == Cause::little_saving)
    return "its rows differ widely in size, and skeletons save little";
  const bool has_rough_blocks = findings.diagnosis.is_local || !findings.layout.rough.empty();
  if (shortfall.cause == Cause::none && 2 * shortfall.near_share > shortfall.work_share) {
    return has_rough_blocks ? "the kernel is steep, or has a kink, across most blocks"
                            : "most points are near one another, for leaves of this size";
  }
  if (shortfall.cause == Cause::miss)
    return "the far field kept missing the check, as where a kernel is rough: raise tol";
  if (traits.is_analytic || traits.radial) {
    return shortfall.is_cut_short
               ? "at this size and tol, skeletons would take more work than the direct sum"
               : "at this tol, the skeletons need most of the points";
  }
  return text(
      "the ranks are too high for this size: the kernel may be rough, or oscillate",
      traits.wavenumber > 0 ? " faster than its wavenumber says" : " without a declared wavenumber",
      ", or tol may be too small");
}

std::string Advice::on_noise() const {
  const double noise = findings.diagnosis.noise;
  const double enough = std::max(tuning::kSlack * tuning::kLeastOverNoise * noise, 2 * plan.tol);
  const double step = std::pow(10.0, std::floor(std::log10(enough)));
  return text("The entries are noisy at about ", noise, " of their size, ",
              traits.is_analytic ? "from rounding k r at such distances"
                                 : "as from a table or single precision",
              ". They would compress with tol = ", step * std::ceil(enough / step), ".");
}

std::string Advice::on_miss(const FarError& checked) const {
  const std::string start = text(
      "the matrix missed tol = ", plan.tol, ": the error of its far field is still about ",
      checked.relative(), checked.relative(1) > checked.relative(0) ? " when equilibrated" : "");
  if (findings.diagnosis.is_radial) return start + ". Raise tol above that.";
  return text(start, ". The kernel is rough or noisy at this level, ",
              plan.symmetric ? "is not symmetric as declared, " : "",
              "or does not follow the points' places. Raise tol above that, or pass coordinates "
              "in which it is smooth.");
}

}  // namespace sixlr::detail
