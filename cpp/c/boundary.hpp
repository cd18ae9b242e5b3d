// What the functions of the C interface share: their handles, and the guard that no exception
// passes.
#pragma once

#include <map>
#include <string>
#include <variant>

#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "base/scalar.hpp"
#include "sixlr/sixlr.h"
#include "sixlr/sixlr.hpp"

namespace sixlr::c {

using detail::reject;
using detail::require;

/// A copy of the caller's numbers, of either type.
class Numbers {
 public:
  Numbers() = default;
  Numbers(sixlr_scalar scalar, Index count, const void* data, const char* name);

  [[nodiscard]] bool is_complex() const { return is_complex_; }
  /// Only real ones are taken as real.
  template <class T>
  [[nodiscard]] std::vector<T> as() const {
    if constexpr (detail::kIsComplex<T>) {
      return values_;
    } else {
      std::vector<double> parts(values_.size());
      for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = values_[k].real();
      return parts;
    }
  }

 private:
  std::vector<Complex> values_;
  bool is_complex_ = false;
};

void require_base(int base);

template <class Integer>
void subtract_base(const Integer* data, Index count, int base, const char* name, Index* out) {
  for (Index k = 0; k < count; ++k) {
    if (data[k] < base) reject(name, " count from base = ", base, ", but one of them is ", data[k]);
    out[k] = data[k] - base;
  }
}

/// A copy of the caller's indices, counted from 0.
std::vector<Index> from_base(const sixlr_index* data, Index count, int base, const char* name);

/// A copy of the caller's matrix; by default, none.
struct SparseCopy {
  Index cols = 0;
  std::vector<Index> offsets;
  std::vector<Index> columns;
  Numbers values;

  SparseCopy() = default;
  SparseCopy(const sixlr_sparse* given, const char* name);

  /// `held` gets the values that the view points to.
  template <class T>
  [[nodiscard]] SparseView<T> view(std::vector<T>& held) const {
    if (offsets.empty()) return {};
    held = values.as<T>();
    return {static_cast<Index>(offsets.size()) - 1, cols, offsets.data(), columns.data(),
            held.data()};
  }
};

bool is_complex(sixlr_scalar scalar);

template <class T>
T& present(T* pointer, const char* name) {
  require(pointer != nullptr, name, " is NULL");
  return *pointer;
}

/// Thrown through the library when a callback asks to stop.
struct Stopped : Error {
  explicit Stopped(int code) : Error(detail::text("a callback returned ", code)) {}
};

/// Takes what a callback returned.
inline void stop_unless_zero(int code) {
  if (code != 0) throw Stopped(code);
}

/// Sets this thread's message.
void say(std::string_view message) noexcept;
/// For the exception that is being handled.
sixlr_status status_of_exception() noexcept;

/// `work` returns nothing, or a warning.
template <class Work>
sixlr_status guarded(const Work& work) noexcept {
  const detail::DefaultEnvironment environment;
  try {
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      say("");
    } else {
      say(work());
    }
    return SIXLR_OK;
  } catch (...) {
    return status_of_exception();
  }
}

/// Gives the caller a new handle with what `make` returns, or NULL.
template <class Handle, class Make>
sixlr_status created(Handle** out, const Make& make) noexcept {
  return guarded([&] {
    Handle*& result = present(out, "the pointer for the result");
    result = nullptr;
    result = std::make_unique<Handle>(make()).release();
  });
}

/// Passes the status on. If the matrix was made, the message becomes its warning.
sixlr_status with_warning(sixlr_status status, sixlr_matrix* const* made) noexcept;

}  // namespace sixlr::c

// NOLINTBEGIN(readability-identifier-naming): the names are those of sixlr.h.
struct sixlr_kernel {
  using Held = std::variant<sixlr::Kernel<double>, sixlr::Kernel<sixlr::Complex>>;
  Held held;
  /// If it is the host's callback: what is declared of it, and how to declare it otherwise.
  sixlr::kernels::CallbackOptions declared = {};
  std::function<Held(const sixlr::kernels::CallbackOptions&)> declare = {};
  /// If it gives entries: its callback, for either type that it serves.
  sixlr::kernels::Entries<double>::Fill real_entries = {};
  sixlr::kernels::Entries<sixlr::Complex>::Fill complex_entries = {};
};

struct sixlr_side {
  std::optional<sixlr::Quadrature> quadrature;
  bool is_complex = false;
  std::vector<double> points = {};
  int dim = 1;

  [[nodiscard]] sixlr::Side view() const {
    if (quadrature) return *quadrature;
    return sixlr::row_major(points.data(), static_cast<sixlr::Index>(points.size()) / dim, dim);
  }
};

struct sixlr_matrix {
  std::variant<sixlr::Stored, sixlr::Operator<double>, sixlr::Operator<sixlr::Complex>> held;
};

struct sixlr_options {
  std::map<std::string, double> numbers;
  std::optional<sixlr::c::Numbers> diagonal;
  sixlr::c::SparseCopy correction;
  std::optional<sixlr_kernel> near_field;
  sixlr::Progress progress;
  std::string preconditioner = "auto";
  std::optional<sixlr_matrix> inverse;  ///< In its place.
  std::function<void(sixlr::Index, double)> callback;

  /// Empty unless it was set.
  template <class Number>
  [[nodiscard]] std::optional<Number> number(const char* name) const {
    const auto found = numbers.find(name);
    if (found == numbers.end()) return std::nullopt;
    return static_cast<Number>(found->second);
  }
};

// NOLINTEND(readability-identifier-naming)
