#include "verify/near_estimates.hpp"

#include "dense/algebra.hpp"
#include "sixlr/errors.hpp"
#include "verify/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The block row's entries minus those of its mirror image, transposed.
template <class T>
Matrix<T> skew_part(const BlockRow<T>& block_row, ConstMatrixRef<T> values,
                    const std::function<Matrix<T>(const BlockRow<T>&)>& evaluate) {
  Matrix<T> skew(values.rows, values.cols);
  Index first = 0;
  for (const Node source : block_row.sources) {
    const Matrix<T> image =
        block_row.mirrored ? evaluate({source, {block_row.target}, false, {}}) : clone(values);
    dense<T>().transpose(image, skew.col_range(first, image.rows));
    first += image.rows;
  }
  subtract_from<T>(values, skew);
  return skew;
}

}  // namespace

template <class T>
double estimate_norm(const std::vector<BlockRow<T>>& block_rows, const ClusterBases<T>& bases,
                     const Assembler<T>& kernel, Run& run) {
  const Index count = std::min(tuning::kNormBlockRows, size_of(block_rows));
  std::vector<double> norms(count);
  auto measure = [&](Index k) {
    const BlockRow<T>& block_row = block_rows[k * size_of(block_rows) / count];
    const double own = safe_norm(entries_of(block_row, bases, kernel));
    const auto copies = static_cast<double>((block_row.mirrored ? 2 : 1) * size_of(block_rows));
    norms[k] = own * std::sqrt(copies / static_cast<double>(count));
  };
  run.for_each(count, measure, kernel.traits().concurrent);
  double norm = 0;
  for (const double own : norms) norm = std::hypot(norm, own);
  return norm;
}

template <class T>
double estimate_asymmetry(const std::vector<BlockRow<T>>& block_rows,
                          const std::function<Matrix<T>(const BlockRow<T>&)>& evaluate,
                          bool takes_all) {
  double skew = 0;
  double norm = 0;
  for (const bool mirrored : {false, true}) {
    std::vector<const BlockRow<T>*> kind;
    for (const BlockRow<T>& block_row : block_rows) {
      if (block_row.mirrored == mirrored) kind.push_back(&block_row);
    }
    if (kind.empty()) continue;
    const bool is_stored = kind.front()->is_stored();
    const Index count =
        takes_all || (is_stored && !mirrored)
            ? size_of(kind)
            : std::min(ceil_div(size_of(kind), tuning::kMirroredStride), tuning::kFewSamples);
    const double weight = std::sqrt(static_cast<double>(size_of(kind) * (mirrored ? 2 : 1)) /
                                    static_cast<double>(count));
    for (Index k = 0; k < count; ++k) {
      const BlockRow<T>& block_row = *kind[(2 * k + 1) * size_of(kind) / (2 * count)];
      const Matrix<T> values =
          is_stored ? block_row.values.columns(0, block_row.values.cols()) : evaluate(block_row);
      skew = std::hypot(skew, weight * safe_norm(skew_part(block_row, values, evaluate)));
      norm = std::hypot(norm, weight * safe_norm(values));
    }
  }
  return skew == 0 ? 0 : skew / norm;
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

SIXLR_INSTANTIATE(estimate_norm);
SIXLR_INSTANTIATE(estimate_asymmetry);

}  // namespace sixlr::detail
