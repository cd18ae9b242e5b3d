// A host with its own Eigen, compiled for other instructions and alignment than the library's.
#include <Eigen/Core>
#include <Eigen/QR>

#include "support.hpp"

namespace {

using consumer::expect;
using Eigen::MatrixXd;
using sixlr::Index;

constexpr double kTol = 1e-8;

/// Views a matrix or a block of one, in either storage order.
template <class Dense>
sixlr::MatrixView<double> view(Dense& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.rowStride(), matrix.colStride()};
}

struct Problem {
  MatrixXd x = MatrixXd::Random(161, 3);
  Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor> y = MatrixXd::Random(139, 3);
  MatrixXd exact{x.rows(), y.rows()};

  Problem() {
    y.col(0).array() += 8;
    for (Index i = 0; i < x.rows(); ++i) {
      for (Index j = 0; j < y.rows(); ++j) exact(i, j) = 1 / (x.row(i) - y.row(j)).norm();
    }
  }

  sixlr::LowRank<double> compress() {
    return sixlr::low_rank(sixlr::kernels::InverseDistance(), view(x), view(y), kTol);
  }
};

void factors_and_products() {
  Problem problem;
  const auto block = problem.compress();
  MatrixXd u(block.rows(), block.rank());
  MatrixXd larger = MatrixXd::Zero(block.rank() + 3, block.cols() + 2);
  auto v = larger.block(1, 1, block.rank(), block.cols());
  block.factors(view(u), view(v));
  const double allowed = kTol * problem.exact.norm();
  const MatrixXd whole = u * MatrixXd(v);
  expect("u v", (whole - problem.exact).norm() <= allowed);

  MatrixXd in = MatrixXd::Random(block.cols(), 5);
  MatrixXd out(block.rows(), in.cols());
  block.apply(view(in), view(out));
  const MatrixXd expected = problem.exact * in;
  expect("apply", (out - expected).norm() <= allowed * in.norm());
}

void pivoted_qr() {
  Problem problem;
  Eigen::ColPivHouseholderQR<MatrixXd> qr(problem.exact);
  const sixlr::Svd<double> svd = problem.compress().svd();
  const auto rank = static_cast<Index>(svd.s.size());
  expect("more than Eigen's rank at a looser tolerance", rank > qr.setThreshold(100 * kTol).rank());
  expect("less than at a tighter one", rank < qr.setThreshold(kTol / 1000).rank());

  const MatrixXd r = qr.matrixR().triangularView<Eigen::Upper>();
  const double norm = Eigen::Map<const Eigen::VectorXd>(svd.s.data(), rank).norm();
  expect("R and the singular values have one norm", std::abs(r.norm() - norm) <= kTol * norm);
}

void eigen_inside_a_callback() {
  Problem problem;
  const MatrixXd left = MatrixXd::Random(problem.x.rows(), 7);
  const MatrixXd right = MatrixXd::Random(7, problem.y.rows());
  const sixlr::kernels::Entries<double> entries(
      [&](sixlr::Indices rows, sixlr::Indices cols, sixlr::MatrixView<double> out) {
        const MatrixXd whole = left * right;
        for (Index i = 0; i < rows.size; ++i) {
          for (Index j = 0; j < cols.size; ++j) out(i, j) = whole(rows[i], cols[j]);
        }
      });
  const auto block = sixlr::low_rank(entries, view(problem.x), view(problem.y), kTol);
  expect("the rank", block.rank() == left.cols());
  MatrixXd found(block.rows(), block.cols());
  block.to_dense(view(found));
  const MatrixXd exact = left * right;
  expect("the entries", (found - exact).norm() <= kTol * exact.norm());
}

}  // namespace

int main() {
  return consumer::run({{"factors and products", factors_and_products},
                        {"ColPivHouseholderQR", pivoted_qr},
                        {"Eigen inside a callback", eigen_inside_a_callback}});
}
