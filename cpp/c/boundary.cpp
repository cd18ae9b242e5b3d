#include "boundary.hpp"

namespace sixlr::c {
namespace {

// Of fixed size, so that reporting a lack of memory needs none, and no thread leaves any behind.
thread_local std::array<char, 2048> last_message;

sixlr_status report(sixlr_status status, const std::exception& error) noexcept {
  say(error.what());
  return status;
}

}  // namespace

void say(std::string_view message) noexcept {
  const std::size_t length = std::min(message.size(), last_message.size() - 1);
  *std::copy_n(message.begin(), length, last_message.begin()) = '\0';
}

sixlr_status status_of_exception() noexcept {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return report(SIXLR_BAD_ARGUMENT, error);
  } catch (const std::bad_alloc& error) {
    return report(SIXLR_NO_MEMORY, error);
  } catch (const std::length_error&) {
    say("an array is too large to be held: check the counts");
    return SIXLR_NO_MEMORY;
  } catch (const ToleranceError& error) {
    return report(SIXLR_TOLERANCE_ERROR, error);
  } catch (const ConvergenceError& error) {
    return report(SIXLR_CONVERGENCE_ERROR, error);
  } catch (const SingularError& error) {
    return report(SIXLR_SINGULAR_ERROR, error);
  } catch (const FormatError& error) {
    return report(SIXLR_FORMAT_ERROR, error);
  } catch (const std::filesystem::filesystem_error& error) {
    return report(SIXLR_FILE_ERROR, error);
  } catch (const Stopped& error) {
    return report(SIXLR_STOPPED, error);
  } catch (const Cancelled& error) {
    return report(SIXLR_STOPPED, error);
  } catch (const std::exception& error) {
    return report(SIXLR_OTHER_ERROR, error);
  } catch (...) {
    say("a callback threw an exception of an unknown type");
    return SIXLR_OTHER_ERROR;
  }
}

bool is_complex(sixlr_scalar scalar) {
  require(scalar == SIXLR_REAL || scalar == SIXLR_COMPLEX,
          "scalar must be SIXLR_REAL or SIXLR_COMPLEX, not ", scalar);
  return scalar == SIXLR_COMPLEX;
}

Numbers::Numbers(sixlr_scalar scalar, Index count, const void* data, const char* name)
    : is_complex_(c::is_complex(scalar)) {
  const auto* parts = static_cast<const double*>(data);
  detail::require_view(column_major(parts, count), name);
  values_.resize(count);
  for (Index k = 0; k < count; ++k)
    values_[k] = is_complex_ ? Complex(parts[2 * k], parts[2 * k + 1]) : parts[k];
}

void require_base(int base) { require(base == 0 || base == 1, "base must be 0 or 1, not ", base); }

std::vector<Index> from_base(const sixlr_index* data, Index count, int base, const char* name) {
  require_base(base);
  detail::require_view(column_major(data, count), name);
  std::vector<Index> indices(count);
  subtract_base(data, count, base, name, indices.data());
  return indices;
}

SparseCopy::SparseCopy(const sixlr_sparse* given, const char* name) {
  if (given == nullptr) return;
  require(given->rows >= 0 && given->rows < std::numeric_limits<Index>::max(), name, " has ",
          given->rows, " rows");
  const std::string owner = detail::text("the offsets of ", name);
  cols = given->cols;
  offsets = from_base(given->offsets, given->rows + 1, given->base, owner.c_str());
  // Otherwise their last one does not tell the length of the other arrays.
  require(offsets[0] == 0, owner, " must start with base = ", given->base);
  columns = from_base(given->columns, offsets.back(), given->base,
                      detail::text("the columns of ", name).c_str());
  values = Numbers(given->scalar, offsets.back(), given->values, name);
}

}  // namespace sixlr::c

const char* sixlr_message() { return sixlr::c::last_message.data(); }

void sixlr_version(int* major, int* minor, int* patch) {
  if (major != nullptr) *major = SIXLR_VERSION_MAJOR;
  if (minor != nullptr) *minor = SIXLR_VERSION_MINOR;
  if (patch != nullptr) *patch = SIXLR_VERSION_PATCH;
}
