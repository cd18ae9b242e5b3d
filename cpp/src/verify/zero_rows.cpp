#include "verify/zero_rows.hpp"

#include "base/require.hpp"
#include "verify/random_product.hpp"

namespace sixlr::detail {

template <class T>
std::vector<Index> zero_rows(const LinearMap<T>& matrix, bool transpose, Run& run) {
  Random random(0);
  const RandomProduct<T> product(matrix, 1, random, run, transpose);
  std::vector<Index> numbers;
  for (Index i = 0; i < matrix.rows(); ++i) {
    if (product.b(i, 0) == T{}) numbers.push_back(i);
  }
  return numbers;
}

std::string describe_zero_rows(const std::vector<Index>& numbers, bool transpose) {
  constexpr Index kMostNamed = 10;
  const Index count = size_of(numbers);
  if (count == 0) return "";
  std::string list = text(transpose ? "column" : "row", count > 1 ? "s " : " ", numbers[0]);
  for (Index k = 1; k < std::min(count, kMostNamed); ++k) list += text(", ", numbers[k]);
  if (count > kMostNamed) list += text(" and ", count - kMostNamed, " more");
  return text(
      "the matrix is singular: its ", list, count > 1 ? " are" : " is",
      " zero, counting from 0. In a mesh, that is a face without area, or a vertex that has "
      "no other faces. Leave those unknowns out, or add a diagonal for them.");
}

template <class T>
std::string describe_zero_rows(const LinearMap<T>& matrix, bool is_symmetric, Run& run) {
  const std::vector<T> diagonal = matrix.diagonal_entries(run);
  if (std::count(diagonal.begin(), diagonal.end(), T{}) == 0) return "";
  const std::string rows = describe_zero_rows(zero_rows(matrix, false, run), false);
  return !rows.empty() || is_symmetric ? rows
                                       : describe_zero_rows(zero_rows(matrix, true, run), true);
}

template std::vector<Index> zero_rows(const LinearMap<double>&, bool, Run&);
template std::vector<Index> zero_rows(const LinearMap<Complex>&, bool, Run&);
template std::string describe_zero_rows(const LinearMap<double>&, bool, Run&);
template std::string describe_zero_rows(const LinearMap<Complex>&, bool, Run&);

}  // namespace sixlr::detail
