#include "io/archive.hpp"

#include <array>
#include <cstring>
#include <istream>
#include <ostream>

#include "dense/algebra.hpp"
#include "sixlr/errors.hpp"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "sixlr's files are little-endian, and are read and written without conversion"
#endif

namespace sixlr::detail {
namespace {

// The first byte is not text, and the last two show a transfer that changed line ends.
constexpr std::array<char, 8> kMagic{'\x89', 'S', 'I', 'X', 'L', 'R', '\r', '\n'};
constexpr Index kVersion = 3;
constexpr Index kHeaderBytes = 16;
constexpr Index kChecksumBytes = 4;

/// Table k is the CRC of a byte followed by k zeros, so that eight bytes can be taken at a time.
constexpr auto kTables = [] {
  std::array<std::array<std::uint32_t, 256>, 8> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0xedb88320U);
      table[byte] = crc;
    }
  }
  return tables;
}();

}  // namespace

std::uint32_t crc32(std::uint32_t crc, const void* data, Index bytes) {
  const auto* next = static_cast<const unsigned char*>(data);
  crc = ~crc;
  for (; bytes >= 8; bytes -= 8, next += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, next, sizeof word);
    word ^= std::exchange(crc, 0);
    for (unsigned k = 0; k < 8; ++k) crc ^= kTables[7 - k][(word >> (8 * k)) & 0xffU];
  }
  for (; bytes > 0; --bytes) crc = (crc >> 8U) ^ kTables[0][(crc ^ *next++) & 0xffU];
  return ~crc;
}

Writer::Writer(std::ostream& stream) : stream_(stream) {
  bytes(kMagic.data(), kMagic.size());
  integer(kVersion);
}

void Writer::bytes(const void* data, Index count) {
  if (count == 0) return;
  crc_ = crc32(crc_, data, count);
  if (!stream_.write(static_cast<const char*>(data), count))
    throw std::ios_base::failure("cannot write");
}

void Writer::finish() {
  const std::uint32_t checksum = crc_;
  bytes(&checksum, kChecksumBytes);
  if (!stream_.flush()) throw std::ios_base::failure("cannot write");
}

Reader::Reader(std::istream& stream) : stream_(stream) {
  const std::streampos start = stream.tellg();
  const Index size = stream.seekg(0, std::ios::end).tellg() - start;
  if (!stream.seekg(start))
    throw FormatError("the file cannot be read twice, as checking it needs");
  left_ = size;
  std::array<char, kMagic.size()> magic{};
  if (size >= kHeaderBytes + kChecksumBytes) bytes(magic.data(), magic.size());
  if (magic != kMagic) throw FormatError("the file is not one of sixlr's, or is cut short");
  const std::uint64_t version = bits();
  if (version < 1 || version > kVersion) {
    throw FormatError(text("the file has format version ", version, ", and this sixlr reads up to ",
                           kVersion, ": upgrade sixlr, unless the file is damaged"));
  }
  version_ = static_cast<Index>(version);

  stream.seekg(start);
  left_ = size;
  std::vector<char> chunk(std::min(size, Index{1} << 18));
  std::uint32_t found = 0;
  while (left_ > kChecksumBytes) {
    const Index count = std::min(size_of(chunk), left_ - kChecksumBytes);
    bytes(chunk.data(), count);
    found = crc32(found, chunk.data(), count);
  }
  std::uint32_t expected = 0;
  bytes(&expected, kChecksumBytes);
  if (found != expected)
    throw FormatError("the file is damaged or cut short: its checksum does not match");
  stream.seekg(start + std::streamoff{kHeaderBytes});
  left_ = size - kHeaderBytes - kChecksumBytes;
}

void Reader::bytes(void* data, Index count) {
  require(count <= left_, "it ends too early");
  if (count > 0 && !stream_.read(static_cast<char*>(data), count))
    throw FormatError("the file could not be read to its end");
  left_ -= count;
}

std::uint64_t Reader::bits() {
  std::uint64_t value = 0;
  bytes(&value, sizeof value);
  return value;
}

Index Reader::integer(Index most) {
  const std::uint64_t value = bits();
  require(most >= 0 && value <= static_cast<std::uint64_t>(most),
          "a count or an index is out of range");
  return static_cast<Index>(value);
}

PointSet Reader::points() {
  constexpr Index kMostDimensions = 1 << 20;
  const Index size = integer(kLongest);
  const Index dim = integer(kMostDimensions);
  if (size == 0 && dim == 0) return {};
  require(dim > 0, "points have no coordinates");
  require_left(size, dim, sizeof(double));
  PointSet result(size, static_cast<int>(dim));
  bytes(result.coordinate(0), size * dim * Index{sizeof(double)});
  require(largest(result.matrix()) < 1e100, "a point is not finite");
  return result;
}

double Reader::real() {
  double value = 0;
  bytes(&value, sizeof value);
  require(!std::isnan(value), "a number is NaN");
  return value;
}

}  // namespace sixlr::detail
