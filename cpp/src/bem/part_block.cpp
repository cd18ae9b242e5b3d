#include "bem/part_block.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail::bem {
namespace {

/// From hat functions to the RWG functions of both sides. A point has a row for each axis.
Local between_currents(const Part& part, const Triangle& test, const Triangle& trial,
                       const Locals& locals) {
  Local result{};
  for (int e = 0; e < 3; ++e) {
    if (part.form == Part::Form::charges) {
      for (int c = 0; c < 3; ++c) {
        result[c][e] = trial.divergence(e) * (test.is_point()
                                                  ? sum_of(locals[part.term + c])
                                                  : test.divergence(c) * sum_of(locals[part.term]));
      }
      continue;
    }
    for (int i = 0; i < (test.is_point() ? 1 : 3); ++i) {
      Vector3 field{};
      for (int a = 0; a < 3; ++a) {
        const Vector3 current = trial.current(e, trial.corners[a]);
        auto term = [&](int axis) { return locals[part.term + axis][i][a]; };
        field = field + (part.form == Part::Form::currents
                             ? term(0) * current
                             : cross(Vector3{term(0), term(1), term(2)}, current));
      }
      for (int c = 0; c < 3; ++c)
        result[c][e] += test.is_point() ? field[c] : dot(test.current(c, test.corners[i]), field);
    }
  }
  return result;
}

}  // namespace

PartBlock::PartBlock(const Both<OperatorSide>& sides, const std::vector<Part>& parts,
                     const std::vector<Both<Index>>& pairs)
    : sides_(sides), parts_(parts) {
  for (const int side : {0, 1}) {
    const Functions& own = sides[side].functions;
    std::vector<std::int32_t>& lines = lines_->of_function[side];
    lines.resize(own.size());
    for (const Both<Index>& pair : pairs) {
      for (int c = 0; c < 3; ++c) {
        own.corners.for_row(3 * pair[side] + c, [&](Index function, double /*factor*/) {
          std::int32_t& line = lines[function];
          if (line < size_of(functions_[side]) && functions_[side][line] == function) return;
          line = static_cast<std::int32_t>(functions_[side].size());
          functions_[side].push_back(function);
        });
      }
    }
  }
  rows_ = sides[0].unknowns * size_of(functions_[0]);
  values_ =
      Matrix<double>::zeros(size_of(parts), rows_ * sides[1].unknowns * size_of(functions_[1]));
}

template <class Visit>
void PartBlock::for_each_corner(int side, Index element, Visit visit) const {
  const OperatorSide& own = sides_[side];
  for (int c = 0; c < (own.is_collocated ? 1 : 3); ++c) {
    own.functions.corners.for_row(3 * element + c, [&](Index function, double factor) {
      visit(c, Index{own.unknowns} * lines_->of_function[side][function], factor);
    });
  }
}

void PartBlock::add(Both<Index> pair, const Triangle& test, const Locals& locals, double share) {
  using Form = Part::Form;
  Locals currents(0);
  for (const Part& part : parts_) {
    if (part.form >= Form::currents)
      currents.push_back(between_currents(part, test, sides_[1].functions.faces[pair[1]], locals));
  }
  const int height = sides_[0].unknowns;
  for_each_corner(0, pair[0], [&](int i, Index top, double left_factor) {
    for_each_corner(1, pair[1], [&](int a, Index left, double right_factor) {
      const double factor = share * left_factor * right_factor;
      for (Index p = 0; p < size_of(parts_); ++p) {
        auto add = [&](int row, int col, double value) {
          values_(p, top + row + (left + col) * rows_) += factor * value;
        };
        auto term = [&](int offset) { return locals[parts_[p].term + offset][i][a]; };
        if (parts_[p].form == Form::scalar) {
          for (int row = 0; row < height; ++row) add(row, row, term(0));
        } else if (parts_[p].form == Form::symmetric) {
          for (int k = 0; k < 6; ++k) {
            const auto [row, col] = kAxisPairs[k];
            add(row, col, term(k));
            if (row != col) add(col, row, term(k));
          }
        } else if (parts_[p].form == Form::tensor) {
          for (int k = 0; k < 9; ++k) add(k / 3, k % 3, term(k));
        } else {
          for (int row = 0; row < height; ++row) add(row, 0, currents[p][i + row][a]);
        }
      }
    });
  });
}

PartEntries PartBlock::entries(const std::function<bool(Index, Index)>& takes) const {
  const Both<int> each{sides_[0].unknowns, sides_[1].unknowns};
  PartEntries result;
  std::vector<Index> kept;
  for_each_entry(rows_, each[1] * size_of(functions_[1]), [&](Index i, Index j) {
    const double* parts = values_.column(i + j * rows_);
    if (std::all_of(parts, parts + values_.rows, [](double value) { return value == 0; })) return;
    const Both<Index> own{functions_[0][i / each[0]], functions_[1][j / each[1]]};
    if (!takes(own[0], own[1])) return;
    kept.push_back(i + j * rows_);
    result.places.push_back({own[0] * each[0] + i % each[0], own[1] * each[1] + j % each[1]});
  });
  result.values = take_columns(values_, kept);
  return result;
}

}  // namespace sixlr::detail::bem
