#include "hierarchical/field.hpp"

#include "dense/algebra.hpp"
#include "kernels/fused.hpp"

namespace sixlr::detail {
namespace {

/// One strip's share of a product. Forward is from its sources to its target, and backward the
/// reverse.
template <class T>
struct StripProduct {
  const Strip<T>& strip;
  const BasesPair<T>& bases;
  Block<T> in;
  Block<T> out;
  Block<T> halo;
  const Index* halo_slots;
  bool forward;
  bool backward;

  void with_values(Block<T> values) const {
    const Bases<T>& cols = *bases[1];
    const Matrix<T> wide(values.cols, in.cols);
    auto for_each_source = [&](auto visit) {
      Index first = 0;
      for (Index k = 0; k < size_of(strip.sources); ++k) {
        const Index size = cols.size(strip.sources[k]);
        visit(k, wide.row_range(first, size));
        first += size;
      }
    };
    if (forward) {
      for_each_source([&](Index k, Block<T> part) { copy(cols.part(in, strip.sources[k]), part); });
      multiply_add(Product::ab, 1, values, wide, bases[0]->part(out, strip.target));
    }
    if (backward) {
      set_zero(wide);
      multiply_add(Product::at_b, 1, values, bases[0]->part(in, strip.target), wide);
      for_each_source(
          [&](Index k, Block<T> part) { add(part, halo.row_range(halo_slots[k], part.rows)); });
    }
  }

  /// For a built-in kernel and many vectors. Each block is used while it is in cache.
  void by_blocks(const Assembler<T>& kernel) const {
    const Bases<T>& cols = *bases[1];
    const SiteRange target = bases[0]->sites(strip.target);
    Index widest = 0;
    for (const Node source : strip.sources) widest = std::max(widest, cols.size(source));
    // Whole cache lines per column keep every load within one.
    const Matrix<T> room(ceil_div(target.size, kOverread) * kOverread, widest);
    for (Index k = 0; k < size_of(strip.sources); ++k) {
      const Node source = strip.sources[k];
      const Block<T> values = room.part(0, 0, target.size, cols.size(source));
      kernel.fill(target, cols.sites(source), values);
      if (forward)
        multiply_add(Product::ab, 1, values, cols.part(in, source),
                     bases[0]->part(out, strip.target));
      if (backward)
        multiply_add(Product::at_b, 1, values, bases[0]->part(in, strip.target),
                     halo.row_range(halo_slots[k], values.cols));
    }
  }

  void fused(const Formula& formula, Index column, Both<FusedSide<T>>& sides) const {
    const Bases<T>& cols = *bases[1];
    const SiteRange target = bases[0]->sites(strip.target);
    const Index target_slot = bases[0]->first_slot(strip.target);
    sides[0].reset(*target.sites, target.atoms().points.size);
    sides[0].append(target, backward ? &in(target_slot, column) : nullptr);
    Index atoms = 0;
    for (const Node source : strip.sources) atoms += cols.sites(source).atoms().points.size;
    sides[1].reset(*cols.side().sites, atoms);
    for (const Node source : strip.sources) {
      sides[1].append(cols.sites(source), forward ? &in(cols.first_slot(source), column) : nullptr);
    }
    FusedSide<T>::multiply(formula, sides[1], sides[0]);
    if (forward) sides[0].collect(target, &out(target_slot, column));
    for (Index k = 0; backward && k < size_of(strip.sources); ++k) {
      sides[1].collect(cols.sites(strip.sources[k]), &halo(halo_slots[k], column));
    }
  }
};

}  // namespace

template <class T>
Field<T>::Field(std::vector<Strip<T>> strips, BasesPair<T> bases)
    : strips_(std::move(strips)),
      bases_(std::move(bases)),
      incoming_(2 * bases_[1]->tree().size()) {
  const Tree& tree = bases_[0]->tree();
  owners_.resize(tree.owners().size());
  std::vector<Index> owner_of(tree.size());
  for (Index k = 0; k < size_of(owners_); ++k) {
    for (const Index cluster : tree.owners()[k]) owner_of[cluster] = k;
  }
  for (Index s = 0; s < size_of(strips_); ++s) {
    owners_[owner_of[strips_[s].target.cluster()]].strips.push_back(s);
    has_mirrored_ = has_mirrored_ || strips_[s].mirrored;
    holds_all_ = holds_all_ && strips_[s].values.rows > 0;
  }
  for (Owner& owner : owners_) {
    owner.first_halo = halo_size_;
    for (const Index s : owner.strips) {
      for (const Node source : strips_[s].sources) {
        std::vector<Index>& places = incoming_[source.code];
        if (places.empty() || places.back() < owner.first_halo) {
          places.push_back(halo_size_);
          halo_size_ += bases_[1]->size(source);
        }
        owner.halo_slots.push_back(places.back());
      }
    }
    owner.halo_slots.shrink_to_fit();
    owner.halo_size = halo_size_ - owner.first_halo;
  }
}

template <class T>
Index Field<T>::bytes() const {
  Index sum = bytes_of(strips_) + bytes_of(owners_) + bytes_of(incoming_);
  for (const Strip<T>& strip : strips_) sum += bytes_of(strip.sources) + strip.values.bytes();
  for (const Owner& owner : owners_) sum += bytes_of(owner.strips) + bytes_of(owner.halo_slots);
  for (const std::vector<Index>& places : incoming_) sum += bytes_of(places);
  return sum;
}

template <class T>
double Field<T>::entries() const {
  Index sum = 0;
  for (const Strip<T>& strip : strips_)
    sum += bases_[0]->size(strip.target) * strip.width(*bases_[1]) * (strip.mirrored ? 2 : 1);
  return static_cast<double>(sum);
}

template <class T>
void Field<T>::apply_owner(const Owner& owner, Block<T> in, Block<T> out, Block<T> halo,
                           bool transpose, const Assembler<T>& kernel, Blocks blocks) const {
  constexpr Index kMostFused = 2;  // For more vectors, evaluating once and multiplying is faster.
  if (halo.rows > 0) set_zero(halo.row_range(owner.first_halo, owner.halo_size));
  Both<FusedSide<T>> sides;
  const Index* halo_slots = owner.halo_slots.data();
  for (const Index s : owner.strips) {
    const Strip<T>& strip = strips_[s];
    const StripProduct<T> product{strip,
                                  bases_,
                                  in,
                                  out,
                                  halo,
                                  halo_slots,
                                  !transpose || strip.mirrored,
                                  transpose || strip.mirrored};
    halo_slots += strip.sources.size();
    if (blocks == Blocks::compressed && strip.is_near()) continue;
    if (strip.values.rows > 0) {
      product.with_values(strip.values);
    } else if (kernel.formula() != nullptr && in.cols <= kMostFused) {
      for (Index column = 0; column < in.cols; ++column)
        product.fused(*kernel.formula(), column, sides);
    } else if (kernel.formula() != nullptr) {
      product.by_blocks(kernel);
    } else {
      product.with_values(evaluate_strip(strip, bases_, kernel));
    }
  }
}

template <class T>
void Field<T>::couple(Block<T> inputs, Block<T> outputs, bool transpose, const Assembler<T>& kernel,
                      Run& run, Blocks blocks) const {
  if (strips_.empty()) return;
  const Matrix<T> halo(transpose || has_mirrored_ ? halo_size_ : 0, inputs.cols);
  run.for_each(
      size_of(owners_),
      [&](Index k) { apply_owner(owners_[k], inputs, outputs, halo, transpose, kernel, blocks); },
      holds_all_ || kernel.traits().concurrent);
  if (halo.rows == 0) return;
  const Bases<T>& cols = *bases_[1];
  run.for_each(size_of(cols.tree().owners()), [&](Index k) {
    for (const Index cluster : cols.tree().owners()[k]) {
      for (const Node node : {Node::raw(cluster), Node::skeleton(cluster)}) {
        for (const Index place : incoming_[node.code])
          add(halo.row_range(place, cols.size(node)), cols.part(outputs, node));
      }
    }
  });
}

template <class T>
void Field<T>::apply(Block<T> in, Block<T> out, bool transpose, const Assembler<T>& kernel,
                     Run& run, Blocks blocks) const {
  const Bases<T>& to = *bases_[transpose ? 1 : 0];
  const auto outputs = Matrix<T>::zeros(to.slots(), in.cols);
  couple(bases_[transpose ? 0 : 1]->ascend(in, run), outputs, transpose, kernel, run, blocks);
  to.descend(outputs, out, run);
}

template class Field<double>;
template class Field<Complex>;

}  // namespace sixlr::detail
