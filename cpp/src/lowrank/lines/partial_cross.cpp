#include "lowrank/lines/partial_cross.hpp"

#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Entries up to this size, times the unit, keep the products of their squares in range.
constexpr double kHighestEntry = 1e30;

}  // namespace

template <class T>
void PartialCross<T>::restart(const Both<Cloud>& clouds, const Assembler<T>& kernel, Run& run) {
  lines_.restart({clouds[0].dofs, clouds[1].dofs}, kernel);
  run_ = &run;
  for (const int side : {0, 1}) {
    Side& own = sides_[side];
    own.weights = clouds[side].mass;
    for (double& weight : own.weights) weight = std::sqrt(weight);
    own.residuals.restart(clouds[1 - side].size());
    own.pivots.clear();
    own.tests.clear();
    own.norms2.clear();
    own.masses.clear();
  }
  for (const int side : {0, 1}) {
    std::vector<double>& along = sides_[side].along;
    const std::vector<double>& weights = sides_[1 - side].weights;
    along.assign(residuals(side).stride * kParts<T>, 1);
    std::fill(along.begin() + residuals(side).rows * kParts<T>, along.end(), 0);
    for (Index i = 0; i < size_of(weights); ++i)
      along[i * kParts<T>] = along[(i + 1) * kParts<T> - 1] = weights[i];
  }
  unit_ = 1;
  has_unit_ = false;
  norm2_ = 0;
}

template <class T>
LineSet<T> PartialCross<T>::set(int side) const {
  const MatrixRef<T> all = sides_[side].residuals.all();
  return {all.data(), all.rows, all.stride, sides_[side].along.data()};
}

// Under a steep kernel, the first lines may be far smaller than later ones.
template <class T>
void PartialCross<T>::change_unit(double largest_entry) {
  if (largest_entry == 0) return;
  const bool is_moderate = largest_entry > 1 / kHighestEntry && largest_entry < kHighestEntry;
  const double unit = is_moderate ? 1 : unit_scale(largest_entry);
  if (std::exchange(has_unit_, true)) {
    const double factor = unit / unit_;
    for (const Index line : pivots(0)) dense<T>().lines.multiply(set(0), line, factor);
    for (const int side : {0, 1}) {
      for (const Index line : tests(side)) dense<T>().lines.multiply(set(side), line, factor);
      for (double& norm2 : sides_[side].norms2) norm2 *= abs2(factor);
    }
    for (T& entry : grams_[1].entries) entry *= abs2(factor);
    norm2_ *= abs2(factor);
  }
  unit_ = unit;
}

template <class T>
void PartialCross<T>::add_tests(int side, Indices dofs, const std::vector<double>& masses) {
  lines_.evaluate(side, dofs, *run_);
  adopt(side, masses);
}

template <class T>
void PartialCross<T>::add_spots() {
  lines_.complete();
  adopt(0, {});
}

template <class T>
double PartialCross<T>::error_on(const Spots<T>& spots) {
  for (const int side : {0, 1}) {
    const std::vector<Index>& dofs = spots.dofs[side];
    on_spots_[side].resize(size_of(dofs), rank());
    for (Index p = 0; p < rank(); ++p) {
      const T* line = residuals(1 - side).column(pivots(1 - side)[p]);
      std::transform(dofs.begin(), dofs.end(), on_spots_[side].column(p),
                     [&](Index dof) { return line[dof]; });
    }
  }
  const Index rows = spots.values.rows;
  shares_.clear();
  for (const int side : {0, 1}) {
    for (const Index dof : spots.dofs[side]) shares_.push_back(weight(side, dof));
  }
  spot_residual_.resize(rows, spots.values.cols);
  copy<T>(spots.values, spot_residual_);
  scale<T>(spot_residual_, unit_, shares_.data(), shares_.data() + rows);
  multiply_add<T>(Product::a_bt, -1, on_spots_[0], on_spots_[1], spot_residual_);
  return safe_norm<T>(spot_residual_);
}

/// Writes a known line's residual, and returns its squared norm.
template <class T>
double PartialCross<T>::reduce(int side, Index line) {
  const Index dof = dof_of(side, line);
  const ConstMatrixRef<T> across = residuals(1 - side);
  factors_.resize(rank());
  for (Index p = 0; p < rank(); ++p) factors_[p] = across(dof, pivots(1 - side)[p]);
  return dense<T>().lines.reduce(set(side), line, lines_.values(side).column(line), unit_,
                                 weight(side, dof), {pivots(side).data(), factors_.data(), rank()});
}

/// Makes test lines of the known lines that have no residual yet.
template <class T>
void PartialCross<T>::adopt(int side, const std::vector<double>& masses) {
  Side& own = sides_[side];
  const Index first = residuals(side).cols;
  const ConstMatrixRef<T> fresh = lines_.values(side).col_range(first, lines_.count(side) - first);
  own.residuals.append(fresh.cols);
  if (!has_unit_) change_unit(largest(fresh));
  if (!masses.empty()) std::fill(own.masses.begin(), own.masses.end(), 1);
  for (Index k = 0; k < fresh.cols; ++k) {
    double norm2 = reduce(side, first + k);
    if (!(norm2 < abs2(kHighestEntry)) && largest(fresh) * unit_ >= kHighestEntry) {
      change_unit(largest(fresh));
      norm2 = reduce(side, first + k);
    }
    own.tests.push_back(first + k);
    own.norms2.push_back(norm2);
    own.masses.push_back(masses.empty() ? 0 : masses[k]);
  }
}

template <class T>
Index PartialCross<T>::test_of(int side, Index dof) {
  if (lines_.line_of(side, dof) >= lines_.count(side)) {
    add_tests(side, {&dof, 1});
    return size_of(tests(side)) - 1;
  }
  return std::find(tests(side).begin(), tests(side).end(), lines_.line_of(side, dof)) -
         tests(side).begin();
}

template <class T>
void PartialCross<T>::add_pivot() {
  int side = 0;
  Both<Index> chosen{};
  double most = -1;
  for (const int s : {0, 1}) {
    const std::vector<double>& norms2 = sides_[s].norms2;
    const auto worst = std::max_element(norms2.begin(), norms2.end());
    if (worst == norms2.end()) continue;
    chosen[s] = worst - norms2.begin();
    const double mean = *worst / static_cast<double>(lines_.size(1 - s));
    side = mean > most ? s : side;
    most = std::max(most, mean);
  }
  // Rook pivoting, with a threshold. A pivot far below the rest of its row or column would be lost
  // when the skeleton is factored in another order.
  auto peak_of = [&](int s) { return dense<T>().lines.peak(set(s), tests(s)[chosen[s]]); };
  for (Peak peak = peak_of(side);; side = 1 - side) {
    chosen[1 - side] = test_of(1 - side, peak.place);
    // The new line may have changed the unit.
    const double pivot = magnitude(residuals(side)(peak.place, tests(side)[chosen[side]]));
    peak = peak_of(1 - side);
    if (peak.size <= tuning::kRookThreshold * pivot) break;
  }
  eliminate(chosen);
}

template <class T>
void PartialCross<T>::eliminate(Both<Index> chosen) {
  const LineRoutines<T>& routines = dense<T>().lines;
  const Both<Index> lines{tests(0)[chosen[0]], tests(1)[chosen[1]]};
  const Both<Index> dofs{dof_of(0, lines[0]), dof_of(1, lines[1])};
  // The row and the column may round their common entry differently, even to 0.
  const Both<T> common{residuals(0)(dofs[1], lines[0]), residuals(1)(dofs[0], lines[1])};
  routines.multiply(set(1), lines[1],
                    1.0 / common[magnitude(common[1]) > magnitude(common[0]) ? 1 : 0]);
  for (const int side : {0, 1}) {
    Side& own = sides_[side];
    auto remove = [&](auto& values) {
      values[chosen[side]] = values.back();
      values.pop_back();
    };
    remove(own.tests);
    remove(own.norms2);
    remove(own.masses);
    own.pivots.push_back(lines[side]);
    // Rounding must not offer a pivot's line again.
    std::fill_n(&own.along[dofs[1 - side] * kParts<T>], kParts<T>, 0);
    grams_[1 - side].extend(set(side), own.pivots.data(), size_of(own.pivots));
    const T* across = residuals(1 - side).column(lines[1 - side]);
    factors_.resize(own.tests.size());
    for (Index t = 0; t < size_of(factors_); ++t) factors_[t] = across[dof_of(side, own.tests[t])];
    routines.update(set(side), lines[side], {own.tests.data(), factors_.data(), size_of(factors_)},
                    own.norms2.data());
  }
  norm2_ += added_norm2(grams_, rank() - 1);
}

template <class T>
const std::vector<double>& PartialCross<T>::spikiness(int side) {
  shares_.resize(rank());
  for (Index p = 0; p < rank(); ++p)
    shares_[p] = 1 / std::max(grams_[side].norm2(p), std::numeric_limits<double>::min());
  scores_.resize(sides_[1 - side].along.size());
  dense<T>().lines.spikiness(set(1 - side), {pivots(1 - side).data(), shares_.data(), rank()},
                             scores_.data());
  for (Index i = 0; kIsComplex<T> && i < lines_.size(side); ++i) scores_[i] = scores_[2 * i];
  return scores_;
}

// Each side's test lines give an estimate. A third holds if the squared residual is a product of a
// factor for the row and one for the column, and sees large lines that no test line stands for.
template <class T>
double PartialCross<T>::error(double enough) const {
  Both<double> seen2{};
  double most2 = 0;
  for (const int side : {0, 1}) {
    const Side& own = sides_[side];
    double drawn2 = 0;
    for (std::size_t t = 0; t < own.tests.size(); ++t) {
      seen2[side] += own.norms2[t];
      drawn2 += own.masses[t] * own.norms2[t];
    }
    if (lines_.unknown(side) == 0) return std::sqrt(seen2[side]);
    const double even = 1 + static_cast<double>(lines_.unknown(side)) /
                                std::max(static_cast<double>(own.tests.size()), 1.0);
    most2 = std::max({most2, drawn2, even * seen2[side]});
  }
  if (most2 > abs2(enough)) return std::sqrt(most2);
  double common2 = 0;
  for (const Index column : tests(1)) {
    const T* crossings = &residuals(0)(dof_of(1, column), 0);
    double sum = 0;
    for (const Index row : tests(0)) sum += abs2(crossings[row * residuals(0).stride]);
    common2 += sum;
  }
  const double product2 = seen2[0] * (seen2[1] / common2);
  return std::sqrt(product2 > most2 ? std::min(product2, most2 / tuning::kFaint) : most2);
}

template class PartialCross<double>;
template class PartialCross<Complex>;

}  // namespace sixlr::detail
