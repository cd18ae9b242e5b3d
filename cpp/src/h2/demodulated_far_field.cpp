#include "h2/demodulated_far_field.hpp"

#include "assembly/fused.hpp"
#include "dense/algebra.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {
namespace {

/// Divides each column by its wave.
void demodulate(MatrixRef<Complex> values, ConstMatrixRef<Complex> waves) {
  for (Index i = 0; i < values.cols; ++i) {
    for (Index v = 0; v < values.rows; ++v)
      values(v, i) = plain_quotient(values(v, i), waves(i, 0));
  }
}

/// Calls visit(target, row of the slots, vector, wave) for a few groups, whose vectors follow one
/// another in the rows of the slots.
template <class Visit>
void for_each_wave(const Carrier& carrier, const Dofs& targets, Index first, Index count,
                   Index vectors, Visit visit) {
  for (Index top = 0; top < targets.size(); top += tuning::kSlabRows) {
    const Matrix<Complex> waves = carrier.waves(
        {targets, top, std::min(tuning::kSlabRows, targets.size() - top)}, first, count);
    for (Index i = 0; i < waves.rows; ++i) {
      for (Index g = 0; g < count; ++g) {
        for (Index v = 0; v < vectors; ++v) visit(top + i, g * vectors + v, v, waves(i, g));
      }
    }
  }
}

}  // namespace

DofRange DemodulatedFarField::dofs_of(Index group) const {
  const Tree::Cluster& cluster = (*sources_.tree)[carrier->groups()[group]];
  return {*sources_.dofs, cluster.first, cluster.size};
}

Matrix<Complex> DemodulatedFarField::radiate(Index first, Index count,
                                             ConstMatrixRef<Complex> inputs,
                                             const Assembler<Complex>& kernel, Run& run) const {
  const Index vectors = inputs.rows;
  const Dofs& targets = *basis->side().dofs;
  const Index start = dofs_of(first).first;
  const DofRange last = dofs_of(first + count - 1);
  // Most are zeros where the matrix is multiplied by the identity.
  if (largest(inputs.col_range(start, last.first + last.size - start)) == 0) return {};
  auto slots = Matrix<Complex>::zeros(count * vectors, basis->slots());
  Both<FusedSide<Complex>> room;
  for (Index g = 0; g < count; ++g) {
    const DofRange group = dofs_of(first + g);
    for (const Index cluster : partners[first + g]) {
      const Node node = Node::skeleton(cluster);
      auto sums = Matrix<Complex>::zeros(vectors, basis->size(node));
      add_product<Complex>(basis->dofs(node), group, side == 1,
                           inputs.col_range(group.first, group.size), sums, kernel, room);
      demodulate(sums, carrier->waves(basis->dofs(node), first + g, 1));
      copy(sums, basis->part(slots, node).row_range(g * vectors, vectors));
    }
  }
  basis->expand(slots, run);
  auto field = Matrix<Complex>::zeros(vectors, targets.size());
  for_each_wave(*carrier, targets, first, count, vectors,
                [&](Index i, Index row, Index v, Complex wave) {
                  field(v, i) += plain_product(slots(row, i), wave);
                });
  return field;
}

void DemodulatedFarField::receive(Index first, Index count, ConstMatrixRef<Complex> inputs,
                                  MatrixRef<Complex> outputs, const Assembler<Complex>& kernel,
                                  Run& run) const {
  const Index vectors = inputs.rows;
  Matrix<Complex> slots(count * vectors, basis->slots());
  for_each_wave(*carrier, *basis->side().dofs, first, count, vectors,
                [&](Index i, Index row, Index v, Complex wave) {
                  slots(row, i) = plain_product(inputs(v, i), wave);
                });
  basis->compress(slots, run);
  Both<FusedSide<Complex>> room;
  for (Index g = 0; g < count; ++g) {
    const DofRange group = dofs_of(first + g);
    for (const Index cluster : partners[first + g]) {
      const Node node = Node::skeleton(cluster);
      Matrix<Complex> sums = clone(basis->part(slots, node).row_range(g * vectors, vectors));
      demodulate(sums, carrier->waves(basis->dofs(node), first + g, 1));
      add_product<Complex>(group, basis->dofs(node), side == 0, sums,
                           outputs.col_range(group.first, group.size), kernel, room);
    }
  }
}

void DemodulatedFarField::couple(ConstMatrixRef<Complex> inputs, MatrixRef<Complex> outputs,
                                 bool transpose, const Assembler<Complex>& kernel, Run& run,
                                 BlockKind /*kind*/) const {
  const Index groups = size_of(partners);
  // Several groups are interpolated together, as far as memory allows.
  const Index batch = std::clamp(tuning::kBatchEntries / basis->slots(), inputs.rows,
                                 std::max(tuning::kPanel, inputs.rows)) /
                      inputs.rows;
  auto count_of = [&](Index task) { return std::min(batch, groups - task * batch); };
  if (transpose == (side == 0)) {
    run.for_each(ceil_div(groups, batch), [&](Index task) {
      receive(task * batch, count_of(task), inputs, outputs, kernel, run);
    });
    return;
  }
  std::vector<Matrix<Complex>> fields(tuning::kHalosPerThread * run.threads());
  auto field_of = [&](Index task) -> Matrix<Complex>& { return fields[task % fields.size()]; };
  run.for_each_in_order(
      ceil_div(groups, batch), size_of(fields),
      [&](Index task) {
        field_of(task) = radiate(task * batch, count_of(task), inputs, kernel, run);
      },
      [&](Index task) { add(field_of(task), outputs.col_range(0, field_of(task).cols)); });
}

Index DemodulatedFarField::bytes() const {
  Index sum = basis->bytes() + carrier->bytes() + bytes_of(partners);
  for (const std::vector<Index>& clusters : partners) sum += bytes_of(clusters);
  return sum;
}

double DemodulatedFarField::entries(BlockKind /*kind*/) const {
  Index sum = 0;
  for (Index g = 0; g < size_of(partners); ++g) {
    sum += tuning::kValuesPerCarrier * basis->side().dofs->size();
    for (const Index cluster : partners[g])
      sum += basis->size(Node::skeleton(cluster)) * dofs_of(g).size;
  }
  return static_cast<double>(sum);
}

void DemodulatedFarField::append_blocks(std::vector<BlockInfo>& blocks) const {
  for (Index g = 0; g < size_of(partners); ++g) {
    const DofRange group = dofs_of(g);
    for (const Index cluster : partners[g]) {
      const Tree::Cluster& own = basis->tree()[cluster];
      const Index rank = std::min(basis->size(Node::skeleton(cluster)), group.size);
      blocks.push_back(side == 0 ? BlockInfo{own.first, own.size, group.first, group.size, rank}
                                 : BlockInfo{group.first, group.size, own.first, own.size, rank});
    }
  }
}

EntryReader<Complex> DemodulatedFarField::reader(const Assembler<Complex>& kernel) const {
  return [this, &kernel](const Positions& positions, MatrixRef<Complex> out) {
    for (Index g = 0; g < size_of(partners); ++g) {
      const Span across(positions[1 - side], dofs_of(g).first, dofs_of(g).size);
      for (Index k = 0; across.size > 0 && k < size_of(partners[g]); ++k) {
        const Tree::Cluster& own = basis->tree()[partners[g][k]];
        const Span down(positions[side], own.first, own.size);
        const Dofs targets = basis->side().dofs->select(down.of(positions[side]));
        const Dofs sources = sources_.dofs->select(across.of(positions[1 - side]));
        side == 0 ? kernel.fill(targets, sources,
                                out.part(down.first, across.first, down.size, across.size))
                  : kernel.fill(sources, targets,
                                out.part(across.first, down.first, across.size, down.size));
      }
    }
  };
}

}  // namespace sixlr::detail
