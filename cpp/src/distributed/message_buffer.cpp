#include "distributed/message_buffer.hpp"

#include <cstring>

#include "dofs/dofs_record.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {

void MessageBuffer::write(const void* data, std::size_t size) {
  const char* first = static_cast<const char*>(data);
  bytes.insert(bytes.end(), first, first + size);
}

void MessageBuffer::read(void* data, std::size_t size) {
  if (size > bytes.size() - consumed_)
    throw Error("the ranks are out of step; each must make the same calls in the same order");
  if (size > 0) std::memcpy(data, bytes.data() + consumed_, size);
  consumed_ += size;
}

void MessageBuffer::points(const PointSet& values) {
  array(std::vector<Index>{values.size(), values.dim()});
  write(values.coordinate(0), values.size() * values.dim() * sizeof(double));
}

PointSet MessageBuffer::points() {
  const std::vector<Index> shape = array<Index>();
  if (shape[1] == 0) return {};
  PointSet values(shape[0], static_cast<int>(shape[1]));
  read(values.coordinate(0), shape[0] * shape[1] * sizeof(double));
  return values;
}

void MessageBuffer::bounds(const Bounds& box) {
  array(box.lo);
  array(box.hi);
}

Bounds MessageBuffer::bounds() {
  Bounds box;
  box.lo = array<double>();
  box.hi = array<double>();
  return box;
}

// The centres go too, since a dof without points takes its place from one that may stay behind.
void MessageBuffer::dofs(const Dofs& values) {
  constexpr Index kCounts = 256;  // Bytes; reserving them avoids a copy of all the rest.
  bytes.reserve(bytes.size() + values.bytes() + kCounts);
  array(std::vector<Direction>{values.direction});
  write_dofs(*this, values);
  points(values.centres);
}

Dofs MessageBuffer::dofs() {
  const Direction kind = array<Direction>()[0];
  Dofs values = read_dofs_record(*this);
  values.direction = kind;
  values.centres = points();
  return values;
}

}  // namespace sixlr::detail
