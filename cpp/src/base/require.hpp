// Argument checks and the text of error messages.
#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

#include "sixlr/views.hpp"

namespace sixlr::detail {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(3);
  (stream << ... << parts);
  return stream.str();
}

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  throw std::invalid_argument(text(parts...));
}

template <class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) reject(parts...);
}

template <class T>
void require_view(MatrixView<T> view, const char* name) {
  require(view.rows >= 0 && view.cols >= 0, name, " has a negative size");
  require(view.data != nullptr || view.rows == 0 || view.cols == 0, name, " is a null pointer");
}

template <class T>
void require_shape(MatrixView<T> view, Index rows, Index cols, const char* name) {
  require_view(view, name);
  require(view.rows == rows && view.cols == cols, name, " must have shape (", rows, ", ", cols,
          "), not (", view.rows, ", ", view.cols, ")");
}

inline void require_tolerance(double tol) {
  require(tol >= 1e-14 && tol < 1, "tol must be at least 1e-14 and less than 1, not ", tol);
}

}  // namespace sixlr::detail
