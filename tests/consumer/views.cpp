// Reading and writing the host's memory in place.
#include <algorithm>

#include "host.hpp"
#include "support.hpp"

namespace consumer {
namespace {

using sixlr::MatrixView;

constexpr double kTol = 1e-8;
constexpr double kUntouched = -12345;

/// A matrix with gaps between its entries, which must be left alone.
template <class T>
struct Padded {
  std::vector<T> memory;
  MatrixView<T> view;

  Padded(Index rows, Index cols, Index row_stride, Index col_stride)
      : memory(1 + rows * row_stride + cols * col_stride, kUntouched),
        view{memory.data() + 1, rows, cols, row_stride, col_stride} {}

  void assign(const Matrix<T>& values) {
    for (Index i = 0; i < view.rows; ++i) {
      for (Index j = 0; j < view.cols; ++j) view(i, j) = values(i, j);
    }
  }

  [[nodiscard]] bool only_entries_are_written() const {
    const Index gaps = static_cast<Index>(memory.size()) - view.rows * view.cols;
    return std::count(memory.begin(), memory.end(), T(kUntouched)) == gaps;
  }
};

/// Column-major and row-major with a leading dimension, and one with no unit stride.
template <class T>
std::array<Padded<T>, 3> layouts(Index rows, Index cols) {
  return {Padded<T>(rows, cols, 1, rows + 3), Padded<T>(rows, cols, cols + 5, 1),
          Padded<T>(rows, cols, 2, 2 * rows + 1)};
}

struct WaveBlock {
  Matrix<double> x = cloud(150, 0);
  Matrix<double> y = cloud(120, 3);
  Matrix<Complex> exact = kernel_matrix(skewed_wave, x, y);
  sixlr::kernels::Function<Complex> kernel = sixlr::kernels::pointwise<3>(skewed_wave);
  sixlr::LowRank<Complex> block = sixlr::low_rank(kernel, x.view(), y.view(), kTol);
};

}  // namespace

void strided_points() {
  const WaveBlock wave;
  for (Padded<double>& x : layouts<double>(wave.x.rows, 3)) {
    x.assign(wave.x);
    const auto block = sixlr::low_rank(wave.kernel, x.view, wave.y.view(), kTol);
    expect("the same bits in any layout", dense(block).values == dense(wave.block).values);
  }
  const Index last = wave.x.rows - 1;
  const sixlr::Points backward{wave.x.row(last), wave.x.rows, 3, -3, 1};
  const auto reversed =
      tabulate(wave.x.rows, wave.y.rows, [&](Index i, Index j) { return wave.exact(last - i, j); });
  expect_close("a negative stride",
               dense(sixlr::low_rank(wave.kernel, backward, wave.y.view(), kTol)), reversed, kTol);
}

void factors_into_host_buffers() {
  const WaveBlock wave;
  const sixlr::LowRank<Complex>& block = wave.block;
  for (const Padded<Complex>& u : layouts<Complex>(block.rows(), block.rank())) {
    for (const Padded<Complex>& v : layouts<Complex>(block.rank(), block.cols())) {
      block.factors(u.view, v.view);
      expect_close("u v", product(u.view, v.view), wave.exact, kTol);
      expect("the factors' gaps", u.only_entries_are_written() && v.only_entries_are_written());
    }
  }
  for (const Padded<Complex>& out : layouts<Complex>(block.rows(), block.cols())) {
    block.to_dense(out.view);
    expect_close("to_dense", out.view, wave.exact, kTol);
    wave.kernel(wave.x.view(), wave.y.view(), out.view);
    expect_close("the dense kernel", out.view, wave.exact, 1e-14);
    expect("the dense matrix's gaps", out.only_entries_are_written());
  }
  Matrix<Complex> narrow(block.rows(), block.rank() - 1);
  Matrix<Complex> v(block.rank(), block.cols());
  expect_throw<std::invalid_argument>("a buffer that is too small",
                                      [&] { block.factors(narrow.view(), v.view()); });
}

void strided_products() {
  constexpr Index kColumns = 3;
  const WaveBlock wave;
  const auto adjoint = tabulate(wave.y.rows, wave.x.rows,
                                [&](Index i, Index j) { return std::conj(wave.exact(j, i)); });
  const auto operand =
      tabulate(wave.x.rows, kColumns, [](Index i, Index j) { return Complex(std::cos(i * j), 1); });
  const auto once = product(adjoint, operand);
  const auto twice =
      tabulate(once.rows, kColumns, [&](Index i, Index j) { return 2.0 * once(i, j); });
  for (Padded<Complex>& in : layouts<Complex>(operand.rows, kColumns)) {
    in.assign(operand);
    for (const Padded<Complex>& out : layouts<Complex>(once.rows, kColumns)) {
      wave.block.apply(in.view, out.view, sixlr::Op::adjoint);
      expect_close("apply", out.view, once, 10 * kTol);
      wave.block.apply_add(in.view, out.view, sixlr::Op::adjoint);
      expect_close("apply_add", out.view, twice, 10 * kTol);
      expect("the product's gaps", out.only_entries_are_written());
    }
  }
}

void inputs_are_not_kept() {
  Matrix<double> x = cloud(150, 0);
  Matrix<double> y = cloud(120, 3);
  const auto exact = kernel_matrix(laplace, x, y);
  sixlr::LowRankOptions options;
  options.store = false;
  const auto block =
      sixlr::low_rank(sixlr::kernels::Laplace3D(), x.view(), y.view(), kTol, options);
  std::fill(x.values.begin(), x.values.end(), kUntouched);
  std::fill(y.values.begin(), y.values.end(), kUntouched);
  expect_close("after the points and the kernel are gone", dense(block), exact, kTol);
}

}  // namespace consumer
