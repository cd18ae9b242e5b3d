// The routines that are compiled once per instruction set, as tables of function pointers.
//
// Only plain data crosses this boundary. Code behind it must not call inline functions that the
// rest of the library shares, or the linker could hand their AVX copy to baseline callers;
// tests/cpp/check_symbols.cmake enforces that.
#pragma once

#include <cstdint>

#include "base/matrix.hpp"

namespace sixlr::detail {

enum class Product : unsigned char { ab, at_b, a_bt };  // "t" transposes, without conjugating.
enum class Solve : unsigned char { left, left_transposed, right, right_transposed };

/// The vectors of DenseRoutines::gram_product. For complex numbers, `down` and `s` have i times
/// themselves as a second column, and the product is its first column plus i times its second.
template <class T>
struct GramVectors {
  static constexpr Index kGroup = 4;

  ConstMatrixRef<T> down;
  const T* across;  ///< Null for no change.
  ConstMatrixRef<T> s;
  MatrixRef<T> product;
  T* squares;  ///< Each row's sum of squares, part by part.
};

template <class T>
struct Term {
  const T* column;
  double factor;
};

/// A column's doubles, and a sign for each.
template <class Number>
struct SignedColumn {
  Number* parts;
  const double* signs;
};

/// The room of a TruncatedQr, for the transpose of this size and so many more scalars on each side.
struct QrWork {
  static constexpr Index kSpareRows = 48;
  static constexpr Index kSpareColumns = 3;

  double* data;
  Index rows;
  Index cols;
};

/// Their contracts are those of TruncatedQr.
template <class T>
struct QrRoutines {
  /// Returns the squared norm.
  double (*load)(ConstMatrixRef<T> a_t, double factor, const double* weights, double* room);
  /// From step `first` on. It permutes `order`.
  Index (*reduce)(QrWork work, Index first, double floor2, Index most, Index* order);
  void (*interpolate)(QrWork work, MatrixRef<T> out);
  void (*unload)(QrWork work, MatrixRef<T> r);
};

/// Vectors of one length, known by their numbers. Each is followed by zeros up to the next, and
/// takes a multiple of kPadding doubles with them.
template <class T>
struct LineSet {
  static constexpr Index kPadding = 16;

  T* data;
  Index length;
  Index stride;
  /// One for each double of a line and its padding. Residuals are set to 0 where this is 0.
  const double* weights;
};

/// Some lines, with a factor for each.
template <class T>
struct Multiples {
  const Index* lines;
  const T* factors;
  Index count;
};

struct Peak {
  Index place;
  double size;  ///< As `magnitude` gives it.
};

template <class T>
struct LineRoutines {
  /// The line becomes the values, times the unit and all weights, less the multiples. Returns its
  /// squared norm. The values' padding is read, and ignored.
  double (*reduce)(const LineSet<T>& set, Index line, const T* values, double unit, double weight,
                   const Multiples<T>& less);
  /// Takes from each test line its multiple of the pivot's line, and writes its squared norm.
  void (*update)(const LineSet<T>& set, Index pivot, const Multiples<T>& tests, double* norms2);
  void (*multiply)(const LineSet<T>& set, Index line, const T& factor);
  /// The inner products of these lines, conjugated, with the last of them.
  void (*overlaps)(const LineSet<T>& set, const Index* lines, Index count, T* out);
  /// The first of the largest entries.
  Peak (*peak)(const LineSet<T>& set, Index line);
  /// The sum of (factor |line|^2)^2, for each double of a line and its padding.
  void (*spikiness)(const LineSet<T>& set, const Multiples<double>& lines, double* out);
  /// How many values have at most this share of the largest magnitude.
  Index (*count_faint)(const T* values, Index count, double share);
  /// The highest of distinct, positive keys, in falling order. Keys of 0 are left out.
  void (*highest_keys)(const std::uint32_t* keys, Index size, Index count, std::uint32_t* out);
};

template <class T>
struct DenseRoutines {
  /// c += factor * product
  void (*multiply_add)(Product product, double factor, ConstMatrixRef<T> a, ConstMatrixRef<T> b,
                       MatrixRef<T> c);
  /// c += factor a b, for the parts of operands whose entries are at most 2. The products are
  /// summed in single precision, a few dozen at a time.
  void (*multiply_add_singles)(double factor, ConstMatrixRef<float> a, ConstMatrixRef<float> b,
                               MatrixRef<T> c);
  /// b = u^-1 b, u^-T b, b u^-1 or b u^-T, for the upper triangle of u.
  void (*solve_upper)(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b);
  /// Column-pivoted Householder QR in place. Column j of Q R is column order[j] of a. Below its
  /// diagonal, a is zeroed. If q has columns, it receives the leading ones of Q.
  void (*pivoted_qr)(MatrixRef<T> a, Index* order, MatrixRef<T> q);
  QrRoutines<T> qr;
  QrRoutines<T> single_qr;
  LineRoutines<T> lines;
  /// LU with complete pivoting in place, steps `first` to `end`, or until no pivot is above
  /// `floor`. Permutes the two lists along with a, and returns the number of steps. The last
  /// `fixed` rows and columns keep their places. `work` has room for 2 rows + kOverread scalars.
  Index (*complete_lu)(MatrixRef<T> a, double floor, Index first, Index end, Index fixed,
                       Index* rows, Index* cols, double* work);
  /// LU with partial pivoting in place, for no more columns than rows. Step k swaps rows k and
  /// swaps[k].
  void (*partial_lu)(MatrixRef<T> a, Index* swaps);
  /// Applies to all of a the Householder reflection that zeroes its first column below the top.
  void (*reflect)(MatrixRef<T> a);
  /// One sweep of one-sided Jacobi: rotates each pair of a's columns to right angles, and v's
  /// alike. Returns false once there was nothing to do.
  bool (*jacobi_sweep)(MatrixRef<T> a, MatrixRef<T> v);
  void (*transpose)(ConstMatrixRef<T> from, MatrixRef<T> to);
  /// The parts of `count` scalars, times a factor.
  void (*widen)(const float* from, Index count, double factor, T* to);
  /// Column j of sums becomes the sum of the terms from offsets[j] up to offsets[j + 1]. Returns
  /// the largest magnitude of their parts.
  double (*combine_columns)(const Term<T>* terms, const Index* offsets, MatrixRef<T> sums);
  /// Column j of sums becomes the sum of weights[k] times a's column columns[k], for k from
  /// offsets[j] up to offsets[j + 1], both less offsets[0]. Null `columns` stand for k itself.
  void (*sum_columns)(ConstMatrixRef<T> a, const Index* offsets, const Index* columns,
                      const double* weights, MatrixRef<T> sums);
  /// Each column of `to` becomes one of these, times its signs.
  void (*gather_signed)(const SignedColumn<const double>* from, MatrixRef<T> to);
  /// Adds each column, times its signs, to one of these, and sets it to zero.
  void (*flush_signed)(MatrixRef<T> from, const SignedColumn<double>* to);
  /// In one pass: the rank-one update e -= down across^T, with the sums of the new squares, if
  /// there is one; then product += e e^H s. The rows are a multiple of kOverread, and the columns
  /// of GramVectors::kGroup.
  void (*gram_product)(MatrixRef<T> e, GramVectors<T> vectors);
  /// `weights` is null, or has one for each double of a column.
  void (*column_norms2)(ConstMatrixRef<T> a, const double* weights, double* out);
  /// Adds to `out`.
  void (*row_norms2)(ConstMatrixRef<T> a, double* out);
  /// The largest magnitude in a; NaN if an entry is not finite.
  double (*largest)(ConstMatrixRef<T> a);
  /// a(i, j) *= factor * rows[i] * cols[j], where a null pointer stands for ones.
  void (*scale)(MatrixRef<T> a, double factor, const double* rows, const double* cols);
};

/// For real, contiguous matrices with this many rows.
inline constexpr Index kPackedSide = 96;

struct PackedRoutines {
  /// Writes a^T diag(factors), for a square a, in the order that `subtract` reads it.
  void (*pack_transposed)(const double* a, const double* factors, double* packed);
  /// c -= packed b. The next call's b is prefetched.
  void (*subtract)(const double* packed, const double* b, double* c, Index cols,
                   const double* next_b);
};

/// Coordinate k of point i is coordinates[i + k * stride]. The directions are optional and alike:
/// the normals, or the components, that a formula is contracted with.
/// Routines may read, and ignore, up to kOverread doubles past the last point.
struct PointRange {
  const double* coordinates = nullptr;
  const double* directions = nullptr;
  Index size = 0;
  Index stride = 0;
  int dim = 0;
};
inline constexpr Index kOverread = 8;

/// A RadialTable, as plain data. The exponent of a squared distance picks an octave, and the first
/// bits of its mantissa one of that octave's cells, which holds the code of a piece: its row of
/// coefficients times kDepths, plus its depth.
struct TableRef {
  static constexpr Index kTerms = 8;
  static constexpr unsigned kMantissaBits = 52;
  static constexpr std::uint64_t kOctave = std::uint64_t{1} << kMantissaBits;
  static constexpr std::uint64_t kExponents = 2048;
  static constexpr std::uint32_t kDepths = 64;
  /// In a cell with several pieces, which have to be searched for by their starts.
  static constexpr std::uint32_t kSplit = 0xffffffff;

  struct Octave {
    std::uint32_t first_cell;
    std::uint32_t shift;
  };

  const Octave* octaves;
  const std::uint32_t* cells;
  const std::uint64_t* starts;
  const std::uint32_t* codes;
  Index pieces;
  /// A row has kTerms, lowest first; if complex, the real parts and then the imaginary ones.
  const double* coefficients;
  bool is_complex;
  double slope_at_zero[2];  ///< As in built_in::Derivatives: its real and its imaginary part.
};

/// A Formula, as plain data.
struct FormulaRef {
  int id = 0;
  const double* parameters = nullptr;
  const double* stretch = nullptr;  ///< A factor on each coordinate's difference.
  const TableRef* table = nullptr;  ///< In place of the id.
  double rounding =
      0;  ///< If positive, the relative error that single precision may leave in a value.
};

/// Vectors over the points of one side. An imaginary part lies `plane` doubles after its real part,
/// and a second vector's planes follow the first's.
struct Planes {
  const double* in = nullptr;
  double* out = nullptr;
  Index plane = 0;
  Index vectors = 1;
  /// 1; or one more than the dimension, for points without directions that are taken along every
  /// axis. Each vector then has planes for each axis in turn, and last for the value. Components
  /// count as axes. If those have derivatives, it has all of these planes for each component.
  Index axes = 1;
};

/// Consecutive axes, along which a formula is differentiated or has its components. The one after
/// the last coordinate stands for the formula's value. For the derivatives of a formula with
/// components, all those axes are there for each component in turn.
struct AxisRange {
  int first = 0;
  int count = 0;
};

struct KernelRoutines {
  /// Adds K(x, y) on_y.in to on_x.out and K(y, x) on_x.in to on_y.out, and never writes the block.
  /// It is fastest where x is long. The size of x is a multiple of kOverread, and that of y of
  /// kGroup. If a side has several axes, the points are in 2 or 3 dimensions,
  /// both sizes are multiples of kOverread, and a side without `in` costs nothing.
  void (*multiply)(FormulaRef formula, PointRange x, Planes on_x, PointRange y, Planes on_y);
  static constexpr Index kGroup = 4;

  /// out(i, j) = K(x_i, y_j), with complex values interleaved and `stride` counted in doubles.
  /// Returns false if a value may not be finite.
  bool (*fill)(FormulaRef formula, PointRange x, PointRange y, double* out, Index stride);
  /// The same for points without directions, each along several axes: row i + a x.size is point i
  /// along its a-th axis, and the columns are alike. The formula must have derivatives.
  bool (*fill_tensor)(FormulaRef formula, PointRange x, AxisRange x_axes, PointRange y,
                      AxisRange y_axes, double* out, Index stride);
  /// In space, for directions with a fourth coordinate, which weighs the value. `factors` are the
  /// real and imaginary parts of those on the value, and on the derivatives at y, at x and at both.
  bool (*fill_layers)(FormulaRef formula, const double* factors, PointRange x, PointRange y,
                      bool is_complex, double* out, Index stride);
  /// Whether FormulaRef::rounding changes the formula with this id.
  bool (*rounds)(int id);
};

struct GeometryRoutines {
  /// Writes coordinate k of point i to out[i + k * stride].
  void (*copy)(PointRange points, double* out, Index stride);
  /// Widens [lo, hi] to hold the values.
  void (*span)(const double* values, Index count, double* lo, double* hi);
  /// The squared distance from each point to a box. `out` has room for kOverread more.
  void (*distances2)(PointRange points, const double* lo, const double* hi, double* out);
  /// The same to the nearest of `others`, by trying them all.
  void (*nearest2)(PointRange points, PointRange others, double* out);
  /// One step of farthest-point sampling. Where a point is nearer to `chosen` than distance2 says,
  /// it lowers distance2, and sets owner to `label` unless that is null. Returns the point with the
  /// largest distance2 * priority. The arrays are padded to a multiple of kOverread.
  Index (*cover)(PointRange points, Index chosen, double label, const double* priority,
                 double* distance2, double* owner);
};

// Each instruction set defines these in a namespace of its own.
#define SIXLR_DECLARE_ROUTINES(isa)                     \
  namespace isa {                                       \
  extern const char* const kEigenVersion;               \
  extern const DenseRoutines<double> kRealRoutines;     \
  extern const DenseRoutines<Complex> kComplexRoutines; \
  extern const PackedRoutines kPackedRoutines;          \
  extern const KernelRoutines kKernelRoutines;          \
  extern const GeometryRoutines kGeometryRoutines;      \
  }
SIXLR_DECLARE_ROUTINES(baseline)
SIXLR_DECLARE_ROUTINES(avx2)
SIXLR_DECLARE_ROUTINES(avx512)
#undef SIXLR_DECLARE_ROUTINES

struct InstructionSet {
  const char* name;
  const DenseRoutines<double>* real;
  const DenseRoutines<Complex>* complex;
  const PackedRoutines* packed;
  const KernelRoutines* kernels;
  const GeometryRoutines* geometry;
  const char* eigen_version;
};

/// Those that are built in and that this CPU runs, slowest first.
std::vector<InstructionSet> available_instruction_sets();

/// The fastest, or the one that SIXLR_ISA names.
const InstructionSet& instruction_set();

}  // namespace sixlr::detail
