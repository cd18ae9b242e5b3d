// A libFuzzer target for the file reader; docs/format.md says how to run it. It mends each input's
// checksum, so that the parser is reached, and then uses whatever loads.
#include <cstring>
#include <sstream>

#include "io/archive.hpp"
#include "sixlr/sixlr.hpp"

namespace {

using namespace sixlr;

template <class T>
void use(const Operator<T>& op) {
  constexpr Index kLongest = 10000;
  if (op.rows() > kLongest || op.cols() > kLongest) return;
  std::vector<T> x(op.cols(), 1.0);
  const std::vector<T> y = op * x;
  op.apply(column_major(y.data(), op.rows()), column_major(x.data(), op.cols()), Op::adjoint);
}

template <class T>
void use(const Factorization<T>& factors) {
  (void)factors.slogdet();
  use(factors.inverse());
  (void)factors.inverse().diagonal();
}

template <class T>
void use(const Skeleton<T>& skeleton) {
  (void)skeleton.low_rank(skeleton.x(), skeleton.y());
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const unsigned char* data, std::size_t size) {
  std::string bytes(reinterpret_cast<const char*>(data), size);
  if (size >= 4) {
    const std::uint32_t checksum = detail::crc32(0, data, static_cast<Index>(size) - 4);
    std::memcpy(&bytes[size - 4], &checksum, 4);
  }
  std::istringstream stream(bytes);
  try {
    std::visit([](const auto& object) { use(object); }, load(stream));
  } catch (const Error&) {
    return 0;
  } catch (const std::invalid_argument&) {
    return 0;
  }
  return 0;
}
