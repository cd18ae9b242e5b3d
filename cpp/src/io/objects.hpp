// The record of each kind of object. All but a factorization start with a kernel record, which
// their readers are given.
#pragma once

#include "factor/inverse.hpp"
#include "io/kernel_record.hpp"
#include "lattice/shared_far_field.hpp"
#include "lowrank/block.hpp"

namespace sixlr::detail {

/// An object, and whether products with it evaluate the kernel.
template <class Held>
struct Loaded {
  std::shared_ptr<const Held> object;
  bool needs_kernel = false;
};

template <class T>
struct BlockRecords {
  static void write(Writer& out, const SkeletonData<T>& skeleton);
  static void write(Writer& out, const LowRankMap<T>& block);
  static Loaded<SkeletonData<T>> read_skeleton(Reader& in, const KernelRecord<T>& record);
  static Loaded<LowRankMap<T>> read_block(Reader& in, const KernelRecord<T>& record);
};

template <class T>
struct H2Records {
  static void write(Writer& out, const HierarchicalMap<T>& matrix);
  static Loaded<HierarchicalMap<T>> read_matrix(Reader& in, const KernelRecord<T>& record);
};

/// A part of a hierarchical matrix's record.
template <class T>
struct LatticeRecords {
  static void write(Writer& out, const SharedFarField<T>& field);
  static std::shared_ptr<const SharedFarField<T>> read(Reader& in, const KernelTraits& traits,
                                                       const ClusterBases<T>& bases);
};

template <class T>
struct FactorRecords {
  static void write(Writer& out, const InverseMap<T>& inverse);
  static std::shared_ptr<const InverseMap<T>> read(Reader& in);
};

}  // namespace sixlr::detail
