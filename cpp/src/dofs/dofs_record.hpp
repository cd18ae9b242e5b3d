// The one record of a set of dofs, in files and in messages between processes.
#pragma once

#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// `out` has points(PointSet) and array(vector). The centres are left out: locate() finds them.
template <class Out>
void write_dofs(Out& out, const Dofs& dofs) {
  out.points(dofs.points);
  out.points(dofs.directions);
  out.array(dofs.ids);
  out.array(dofs.offsets);
  out.array(dofs.weights);
  out.array(dofs.radii);
  out.array(dofs.imaginary);
}

/// Unchecked. The kind of the directions is left to the caller. Files of version 1 have no complex
/// weights.
template <class In>
Dofs read_dofs_record(In& in, bool may_be_complex = true) {
  Dofs dofs(in.points());
  dofs.directions = in.points();
  dofs.ids = in.template array<Index>();
  dofs.offsets = in.template array<Index>();
  dofs.weights = in.template array<double>();
  dofs.radii = in.template array<double>();
  if (may_be_complex) dofs.imaginary = in.template array<char>();
  return dofs;
}

}  // namespace sixlr::detail
