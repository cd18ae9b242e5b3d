#pragma once

#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// One term of dofs whose weights are complex, or on values and gradients together. Its own weights
/// are real and of one kind, which the kernels' quick loops need.
struct PlainPart {
  Dofs dofs;  ///< As many as were given, for an Assembler only: they have no locations.
  bool is_imaginary = false;
};

/// Up to four, which add up to the dofs. Work space, as in recycling.hpp.
class PlainParts {
 public:
  void assign(DofRange range);

  [[nodiscard]] Index size() const { return size_; }
  const PlainPart& operator[](Index k) const { return parts_[k]; }
  [[nodiscard]] Index entries() const { return static_cast<Index>(points_.capacity()); }

 private:
  void append(DofRange range, bool is_imaginary, bool takes_values);

  std::array<PlainPart, 4> parts_;
  Index size_ = 0;
  std::vector<Index> points_;
};

}  // namespace sixlr::detail
