// The file's envelope, and the numbers and arrays inside it.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <string>
#include <vector>

#include "base/matrix.hpp"
#include "base/require.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// The CRC-32 of zlib and PNG, continued from `crc`.
std::uint32_t crc32(std::uint32_t crc, const void* data, Index bytes);

class Writer {
 public:
  /// Writes the header.
  explicit Writer(std::ostream& stream);
  /// Writes the checksum.
  void finish();

  void bytes(const void* data, Index count);
  void integer(Index value) { bytes(&value, sizeof value); }
  void flag(bool value) { integer(value ? 1 : 0); }
  void real(double value) { bytes(&value, sizeof value); }

  template <class T>
  void array(const std::vector<T>& values) {
    integer(size_of(values));
    bytes(values.data(), size_of(values) * Index{sizeof(T)});
  }

  template <class T>
  void matrix(ConstMatrixRef<T> values) {
    integer(values.rows);
    integer(values.cols);
    for (Index j = 0; j < values.cols; ++j) bytes(values.column(j), values.rows * Index{sizeof(T)});
  }

  void points(const PointSet& values) { matrix(values.matrix()); }

 private:
  std::ostream& stream_;
  std::uint32_t crc_ = 0;
};

/// Nothing is allocated beyond what the rest of the file could fill. Contents that make no sense
/// throw std::invalid_argument.
class Reader {
 public:
  /// Checks the header and the checksum, or throws FormatError.
  explicit Reader(std::istream& stream);
  [[nodiscard]] Index version() const { return version_; }
  [[nodiscard]] bool is_at_end() const { return left_ == 0; }
  void finish() const { require(is_at_end(), "it has data past its end"); }

  void bytes(void* data, Index count);
  /// One from 0 to `most`.
  Index integer(Index most = std::numeric_limits<Index>::max());
  std::uint64_t bits();
  bool flag() { return integer(1) == 1; }
  double real();
  /// A count of items that take at least this many bytes each.
  Index count(Index item_bytes) { return integer(left_ / item_bytes); }
  void require_left(Index rows, Index cols, Index item_bytes) const {
    require(cols == 0 || rows <= left_ / item_bytes / cols, "an array is larger than the file");
  }

  template <class T>
  std::vector<T> array() {
    std::vector<T> values(count(sizeof(T)));
    bytes(values.data(), size_of(values) * Index{sizeof(T)});
    return values;
  }

  template <class T>
  Matrix<T> matrix() {
    return columns<T>(integer(kLongest));
  }

  /// The rest of a matrix whose row count has been read.
  template <class T>
  Matrix<T> columns(Index rows) {
    const Index cols = integer(kLongest);
    require_left(rows, cols, sizeof(T));
    Matrix<T> values(rows, cols);
    bytes(values.data(), values.bytes());
    return values;
  }

  template <class T>
  Matrix<T> matrix(Index rows, Index cols) {
    Matrix<T> values = matrix<T>();
    require(values.rows == rows && values.cols == cols, "a matrix has the wrong shape");
    return values;
  }

  PointSet points();

  static constexpr Index kLongest = Index{1} << 40;

 private:
  std::istream& stream_;
  Index left_ = 0;
  Index version_ = 0;
};

}  // namespace sixlr::detail
