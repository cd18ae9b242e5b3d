#include "factor/cholesky.hpp"

#include "base/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// L D L^T of the upper triangle, without pivoting. Each pivot must be above its floor.
bool factor_definite(Matrix<double> a, const std::vector<double>& floors, Ldlt<double>& factors) {
  const Index size = a.rows;
  Matrix<double> lower = transposed(a);
  factors.diagonal.resize(size);
  factors.subdiagonal.resize(size);
  std::vector<double> row(size);
  for (Index k = 0; k < size; ++k) {
    for (Index j = 0; j < k; ++j) row[j] = lower(k, j) * factors.diagonal[j];
    const MatrixRef<double> column = lower.part(k, k, size - k, 1);
    multiply_add<double>(Product::ab, -1, lower.part(k, 0, size - k, k), as_column(row.data(), k),
                         column);
    const double pivot = factors.diagonal[k] = column(0, 0);
    if (!(pivot > floors[k])) return false;
    scale(column, 1 / pivot);
    std::fill_n(lower.column(k), k, 0.0);
    lower(k, k) = 1;
  }
  factors.lower_t = transposed(lower);
  return true;
}

}  // namespace

// The short panel comes last, so that every other has kPackedSide rows.
std::vector<Step<double>> cholesky_steps(const std::vector<Index>& positions,
                                         const BlockReader& read, bool reads_concurrently,
                                         Run& run) {
  const Index size = size_of(positions);
  const PackedRoutines& routines = *instruction_set().packed;
  std::vector<Step<double>> steps(ceil_div(size, kPackedSide));
  std::vector<Matrix<double>> rights(steps.size());
  Matrix<double> packed(kPackedSide * kPackedSide, size_of(steps));
  for (Index p = 0; p < size_of(steps); ++p) {
    const Index first = p * kPackedSide;
    const Index end = std::min(first + kPackedSide, size);
    Step<double>& step = steps[p];
    step.redundant.assign(positions.begin() + first, positions.begin() + end);
    step.front.assign(positions.begin() + end, positions.end());
    step.interpolation = Matrix<double>(0, end - first);
    Matrix<double>& right = rights[p] = Matrix<double>(end - first, size - end);
    Matrix<double> pivot(end - first, end - first);
    std::vector<double> floors(pivot.rows);

    // Task 0 has the pivot block, and each other a run of the front's columns.
    // With an odd number of runs, two threads have equal shares.
    const Index runs = right.cols == 0 ? 0 : (right.cols / tuning::kWidePanel) | 1;
    auto start_of = [&](Index task) {
      if (task == 0 || task > runs) return task == 0 ? first : size;
      return end + (task - 1) * right.cols / runs / kOverread * kOverread;
    };
    auto block_of = [&](Index task) -> MatrixRef<double> {
      if (task == 0) return pivot;
      return right.col_range(start_of(task) - end, start_of(task + 1) - start_of(task));
    };
    auto earlier = [&](Index q, Index column) {
      return rights[q].column(column - (q + 1) * kPackedSide);
    };
    auto read_block = [&](Index task) { read(first, start_of(task), block_of(task)); };
    if (!reads_concurrently) {
      read_block(0);
      if (runs > 0) read(first, end, right);
    }
    const bool is_whole = pivot.rows == kPackedSide;
    run.for_each(is_whole ? p : 0, [&](Index q) {
      routines.pack_transposed(earlier(q, first), steps[q].ldlt.diagonal.data(), packed.column(q));
    });
    bool is_definite = false;
    run.for_each(1 + runs, [&](Index task) {
      if (reads_concurrently) read_block(task);
      const MatrixRef<double> block = block_of(task);
      for (Index k = 0; task == 0 && k < block.rows; ++k)
        floors[k] = tuning::kNegligible * std::abs(block(k, k));
      for (Index q = 0; q < p; ++q) {
        const double* columns = earlier(q, start_of(task));
        if (is_whole) {
          routines.subtract(packed.column(q), columns, block.data(), block.cols,
                            earlier(std::min(q + 1, p - 1), start_of(task)));
          continue;
        }
        const ConstMatrixRef<double> own(columns, kPackedSide, block.cols, kPackedSide);
        Matrix<double> scaled = clone(own);
        scale(scaled, 1, steps[q].ldlt.diagonal.data());
        multiply_add<double>(Product::at_b, -1, scaled, own, block);
      }
      if (task == 0) is_definite = factor_definite(clone(pivot), floors, step.ldlt);
    });
    if (!is_definite) return {};
    run.for_each(runs, [&](Index k) {
      solve_upper<double>(Solve::left_transposed, step.ldlt.lower_t, block_of(k + 1));
      step.ldlt.solve_diagonal(block_of(k + 1));
    });
    run.advance(static_cast<double>(end) / static_cast<double>(size));
  }
  for (std::size_t p = 0; p < steps.size(); ++p) steps[p].right = std::move(rights[p]);
  return steps;
}

}  // namespace sixlr::detail
