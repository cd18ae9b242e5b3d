// Dense linear algebra from Eigen, compiled per instruction set and per scalar type.
#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <Eigen/LU>
#include <Eigen/QR>

#include "simd/pack.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

template <class T>
using Dense = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
template <class T>
using Window = Eigen::Map<Dense<T>, Eigen::Unaligned, Eigen::OuterStride<>>;

template <class T>
Window<T> window(Block<T> a) {
  return Window<T>(a.data, a.rows, a.cols, Eigen::OuterStride<>(a.stride));
}

/// A column as plain doubles, real and imaginary parts alike.
template <class T>
Eigen::Map<Eigen::ArrayXd> parts(Block<T> a, Index j) {
  return {reinterpret_cast<double*>(a.data + j * a.stride), a.rows * (kIsComplex<T> ? 2 : 1)};
}

// Eigen's own reductions split at aligned addresses, so their rounding would vary between runs.
double sum_of_squares(const double* values, Index count) {
  Pack even = 0.0;
  Pack odd = 0.0;
  Index i = 0;
  for (; i + 2 * kWidth <= count; i += 2 * kWidth) {
    const Pack first = Pack::load(values + i);
    const Pack second = Pack::load(values + i + kWidth);
    even = fma(first, first, even);
    odd = fma(second, second, odd);
  }
  double total = sum(even + odd);
  for (; i < count; ++i) total += values[i] * values[i];
  return total;
}

/// c += factor a b for a few columns, straight from memory: Eigen would first copy all of a.
template <int Columns>
void multiply_thin(double factor, Block<double> a, Block<double> b, Block<double> c, Index first) {
  using Rows = Lanes<2>;
  for (Index i = 0; i + Rows::kSize <= a.rows; i += Rows::kSize) {
    Rows sums[Columns];
#pragma GCC unroll 6
    for (int j = 0; j < Columns; ++j) sums[j] = 0.0;
    for (Index k = 0; k < a.cols; ++k) {
      const Rows column = Rows::load(a.data + i + k * a.stride);
#pragma GCC unroll 6
      for (int j = 0; j < Columns; ++j)
        sums[j] = fma(column, b.data[k + (first + j) * b.stride], sums[j]);
    }
#pragma GCC unroll 6
    for (int j = 0; j < Columns; ++j) {
      double* to = c.data + i + (first + j) * c.stride;
      fma(sums[j], factor, Rows::load(to)).store(to);
    }
  }
}

/// Does the leading rows of a tall product with few columns, and returns how many.
Index multiply_tall(double factor, Block<double> a, Block<double> b, Block<double> c) {
  constexpr Index kMostColumns = 10;
  constexpr Index kMostDepth = 128;
  if (b.cols < 4 || b.cols > kMostColumns || b.cols % 2 != 0 || a.cols > kMostDepth) return 0;
  Index first = 0;
  if (b.cols % 4 != 0) {
    multiply_thin<6>(factor, a, b, c, 0);
    first = 6;
  }
  for (; first < b.cols; first += 4) multiply_thin<4>(factor, a, b, c, first);
  return a.rows / (2 * kWidth) * (2 * kWidth);
}

template <class T>
void multiply_add(Product product, double factor, Block<T> a, Block<T> b, Block<T> c) {
  if constexpr (!kIsComplex<T>) {
    const Index done = product == Product::ab ? multiply_tall(factor, a, b, c) : 0;
    a = {a.data + done, a.rows - done, a.cols, a.stride};
    c = {c.data + done, c.rows - done, c.cols, c.stride};
  }
  if (a.rows == 0 || a.cols == 0 || c.rows == 0 || c.cols == 0) return;
  const T alpha = factor;
  Window<T> out = window(c);
  switch (product) {
    case Product::ab:
      out.noalias() += alpha * window(a) * window(b);
      break;
    case Product::at_b:
      out.noalias() += alpha * window(a).transpose() * window(b);
      break;
    case Product::a_bt:
      if (a.cols == 1) {
        for (Index j = 0; j < c.cols; ++j) out.col(j) += (alpha * b.data[j]) * window(a).col(0);
        break;
      }
      out.noalias() += alpha * window(a) * window(b).transpose();
      break;
  }
}

template <class T>
void solve_upper(Solve side, Block<T> u, Block<T> b) {
  if (b.rows == 0 || b.cols == 0) return;
  const Window<T> square = window(u);
  const auto upper = square.template triangularView<Eigen::Upper>();
  Window<T> out = window(b);
  Eigen::Map<Vector<T>> vector(b.data, b.rows);
  if (side == Solve::right) {
    upper.template solveInPlace<Eigen::OnTheRight>(out);
  } else if (side == Solve::left) {
    b.cols == 1 ? upper.solveInPlace(vector) : upper.solveInPlace(out);
  } else {
    b.cols == 1 ? upper.transpose().solveInPlace(vector) : upper.transpose().solveInPlace(out);
  }
}

template <class T>
void pivoted_qr(Block<T> a, Index* order, Block<T> q) {
  Window<T> matrix = window(a);
  const Eigen::ColPivHouseholderQR<Dense<T>> qr(matrix);
  for (Index j = 0; j < a.cols; ++j) order[j] = qr.colsPermutation().indices()[j];
  matrix = qr.matrixQR().template triangularView<Eigen::Upper>();
  if (q.cols == 0) return;
  Dense<T> basis = Dense<T>::Identity(q.rows, q.cols);
  Vector<T> work(q.cols);
  for (Index k = q.cols - 1; k >= 0; --k) {
    basis.bottomRightCorner(q.rows - k, q.cols - k)
        .applyHouseholderOnTheLeft(qr.matrixQR().col(k).tail(q.rows - k - 1),
                                   Eigen::numext::conj(qr.hCoeffs()[k]), work.data());
  }
  window(q) = basis;
}

// Eigen's FullPivLU takes a modulus of every complex entry at every step, and cannot stop early.
template <class T>
Index complete_lu(Block<T> a, double floor, Index first, Index end, Index fixed, Index* rows,
                  Index* cols) {
  Window<T> matrix = window(a);
  for (Index k = first; k < a.rows && k < a.cols; ++k) {
    if (k >= end) return k;
    const bool is_fixed = k >= a.rows - fixed;
    const Block<T> rest{a.data + k, is_fixed ? 1 : a.rows - fixed - k,
                        is_fixed ? k + 1 : a.cols - fixed, a.stride};
    double best = -1;
    Index col = k;
    for (Index j = k; j < a.cols; ++j) {
      if (k > 0)
        matrix.col(j).tail(a.rows - k) -= matrix(k - 1, j) * matrix.col(k - 1).tail(a.rows - k);
      const double peak = j < rest.cols ? parts(rest, j).abs().maxCoeff() : -1;
      if (peak > best) {
        best = peak;
        col = j;
      }
    }
    if (!(best > floor)) return k;
    Eigen::Index part = 0;
    parts(rest, col).abs().maxCoeff(&part);
    const Index row = k + part / (kIsComplex<T> ? 2 : 1);
    matrix.row(k).swap(matrix.row(row));
    matrix.col(k).swap(matrix.col(col));
    Eigen::numext::swap(rows[k], rows[row]);
    Eigen::numext::swap(cols[k], cols[col]);
    // A true division: a row that repeats the pivot's must cancel exactly.
    for (Index i = k + 1; i < a.rows; ++i) {
      matrix(i, k) = matrix(i, k) == matrix(k, k) ? T(1) : matrix(i, k) / matrix(k, k);
    }
  }
  return a.rows < a.cols ? a.rows : a.cols;
}

template <class T>
void partial_lu(Block<T> a, Index* order) {
  const Eigen::PartialPivLU<Dense<T>> lu(window(a));
  for (Index i = 0; i < a.rows; ++i) order[lu.permutationP().indices()[i]] = i;
  window(a) = lu.matrixLU();
}

template <class T>
void reflect(Block<T> a) {
  Dense<T> matrix = window(a);
  T tau = 0;
  double beta = 0;
  Vector<T> work(a.cols);
  matrix.col(0).tail(a.rows).makeHouseholderInPlace(tau, beta);
  matrix.bottomRightCorner(a.rows, a.cols - 1)
      .applyHouseholderOnTheLeft(matrix.col(0).tail(a.rows - 1), tau, work.data());
  matrix.col(0).setZero();
  matrix(0, 0) = beta;
  window(a) = matrix;
}

// Eigen's BDCSVD takes longer to compile than the rest of the library, and its two-sided
// JacobiSVD works along rows.
template <class T>
bool jacobi_sweep(Block<T> a, Block<T> v) {
  Dense<T> work(a.rows + v.rows, a.cols);
  work << window(a), window(v);
  const double tolerance2 = kEpsilon * kEpsilon * static_cast<double>(a.rows);
  Eigen::VectorXd norms2 = work.topRows(a.rows).colwise().squaredNorm();
  bool rotated = false;
  for (Index i = 0; i < a.cols; ++i) {
    for (Index j = i + 1; j < a.cols; ++j) {
      const T overlap = work.col(i).head(a.rows).dot(work.col(j).head(a.rows));
      if (!(Eigen::numext::abs2(overlap) > tolerance2 * norms2[i] * norms2[j])) continue;
      Eigen::JacobiRotation<T> rotation;
      rotation.makeJacobi(norms2[i], overlap, norms2[j]);
      work.applyOnTheRight(i, j, rotation);
      norms2[i] = work.col(i).head(a.rows).squaredNorm();
      norms2[j] = work.col(j).head(a.rows).squaredNorm();
      rotated = true;
    }
  }
  window(a) = work.topRows(a.rows);
  window(v) = work.bottomRows(v.rows);
  return rotated;
}

template <class T>
void scatter_columns(Block<T> a, int copies, const Index* targets, const double* factors,
                     Block<T> sums) {
  for (Index j = 0; j < a.cols; ++j) {
    const auto from = parts(a, j);
    for (Index k = j * copies; k < (j + 1) * copies; ++k) {
      double* to = parts(sums, targets[k]).data();
      const double factor = factors[k];
      Index i = 0;
      for (; i + kWidth <= from.size(); i += kWidth)
        fma(Pack::load(from.data() + i), factor, Pack::load(to + i)).store(to + i);
      for (; i < from.size(); ++i) to[i] += factor * from[i];
    }
  }
}

template <class T>
void column_norms2(Block<T> a, double* out) {
  for (Index j = 0; j < a.cols; ++j)
    out[j] = sum_of_squares(parts(a, j).data(), parts(a, j).size());
}

template <class T>
void row_norms2(Block<T> a, double* out) {
  constexpr Index kParts = kIsComplex<T> ? 2 : 1;
  constexpr Index kPacks = 4;
  const auto* values = reinterpret_cast<const double*>(a.data);
  const Index height = a.rows * kParts;
  const Index stride = a.stride * kParts;
  auto sum_rows = [&](Index top, auto packs) SIXLR_LAMBDA {
    constexpr Index kCount = decltype(packs)::value;
    Pack sums[kCount];
    for (Pack& sum : sums) sum = 0.0;
    for (Index j = 0; j < a.cols; ++j) {
#pragma GCC unroll 4
      for (Index k = 0; k < kCount; ++k) {
        const Pack value = Pack::load(values + top + k * kWidth + j * stride);
        sums[k] = fma(value, value, sums[k]);
      }
    }
    double lanes[kCount * kWidth];
    for (Index k = 0; k < kCount; ++k) sums[k].store(lanes + k * kWidth);
    for (Index k = 0; k < kCount * kWidth; ++k) out[(top + k) / kParts] += lanes[k];
  };
  Index i = 0;
  for (; i + kPacks * kWidth <= height; i += kPacks * kWidth)
    sum_rows(i, std::integral_constant<Index, kPacks>());
  for (; i + kWidth <= height; i += kWidth) sum_rows(i, std::integral_constant<Index, 1>());
  for (; i < height; ++i) {
    double sum = 0;
    for (Index j = 0; j < a.cols; ++j) sum += values[i + j * stride] * values[i + j * stride];
    out[i / kParts] += sum;
  }
}

template <class T>
double largest(Block<T> a) {
  Pack peak = 0.0;
  Pack poison = 0.0;  // Zero times a value is NaN unless that is finite.
  auto visit = [&](Pack value) {
    peak = max(peak, abs(value));
    poison = poison + value * 0.0;
  };
  for (Index j = 0; j < a.cols; ++j) {
    const auto column = parts(a, j);
    Index i = 0;
    for (; i + kWidth <= column.size(); i += kWidth) visit(Pack::load(column.data() + i));
    for (; i < column.size(); ++i) visit(column[i]);
  }
  return highest(peak) + sum(poison);
}

template <class T>
void scale(Block<T> a, double factor, const double* rows, const double* cols) {
  for (Index j = 0; j < a.cols; ++j) {
    T* column = a.data + j * a.stride;
    const double weight = cols == nullptr ? 1 : cols[j];
    if (rows == nullptr) {
      for (Index i = 0; i < a.rows; ++i) column[i] = column[i] * factor * weight;
    } else {
      for (Index i = 0; i < a.rows; ++i) column[i] = column[i] * factor * (weight * rows[i]);
    }
  }
}

template <class T>
constexpr DenseRoutines<T> kRoutines{multiply_add<T>, solve_upper<T>,     pivoted_qr<T>,
                                     complete_lu<T>,  partial_lu<T>,      reflect<T>,
                                     jacobi_sweep<T>, scatter_columns<T>, column_norms2<T>,
                                     row_norms2<T>,   largest<T>,         scale<T>};

}  // namespace

#ifdef EIGEN_VERSION_STRING
const char* const kEigenVersion = EIGEN_VERSION_STRING;
#else
const char* const kEigenVersion = "3.4";
#endif

const DenseRoutines<double> kRealRoutines = kRoutines<double>;
const DenseRoutines<Complex> kComplexRoutines = kRoutines<Complex>;

}  // namespace sixlr::detail::SIXLR_ISA
