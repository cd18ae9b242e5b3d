#include "compress/advice.hpp"

#include "base/require.hpp"
#include "compress/basis_build.hpp"
#include "compress/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {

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
  const std::string end = text(" Without compression, the matrix would take ",
                               plan.entry_bytes * entries / 1e9, " GB.");
  if (cause == Cause::noise)
    throw ToleranceError(text(start, ". ", on_noise(), end), findings.diagnosis.noise);
  if (cause == Cause::miss) throw ToleranceError(on_miss(checked) + end, checked.relative());
  throw ToleranceError(
      text(start, ": a cluster needs a rank above ", kHighestRank, ". ", on_rank(), end), 1);
}

std::string Advice::warning(Cause cause, double work_share) const {
  if (cause == Cause::noise) return "the matrix is not compressed. " + on_noise();
  if (entries < tuning::kWarnedEntries || work_share < 0.5) return "";
  const std::string crowding =
      cause_of_crowding(findings.layout.boxes(), plan.coincident_is_admissible);
  return text("the matrix hardly compresses: each product goes through ", work_share * entries,
              " entries, and the dense matrix has ", entries, ". ",
              !crowding.empty()      ? "The cause: " + crowding + "."
              : cause != Cause::none ? on_rank()
                                     : "A larger tol may help.");
}

std::string Advice::on_noise() const {
  const double noise = findings.diagnosis.noise;
  const double enough = std::max(tuning::kSlack * tuning::kLeastOverNoise * noise, 2 * plan.tol);
  const double step = std::pow(10.0, std::floor(std::log10(enough)));
  return text("The entries are noisy at about ", noise,
              " of their size, as from a table or single precision. They would compress with "
              "tol = ",
              step * std::ceil(enough / step), ".");
}

std::string Advice::on_rank() const {
  if (traits.wavenumber > 0 && !findings.layout.has_cones)
    return "The points are too few for so many wavelengths: use more, or a lower wavenumber.";
  const std::string crowding = cause_of_crowding(findings.layout.boxes(), true);
  if (!crowding.empty()) return "The cause: " + crowding + ".";
  if (traits.is_analytic && findings.diagnosis.is_radial) return "Raise tol.";
  if (traits.wavenumber > 0)
    return "The kernel oscillates faster than its wavenumber says, or is rough or noisy: declare "
           "the highest wavenumber, or raise tol.";
  return "The kernel oscillates too fast for the size of the domain, or is rough or noisy: "
         "declare its wavenumber if it has one, use fewer wavelengths, or raise tol.";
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
