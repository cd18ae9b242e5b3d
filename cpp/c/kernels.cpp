// Native kernels: built-in and radial ones, and their sums and products.
#include "base/access.hpp"
#include "boundary.hpp"

namespace sixlr::c {
namespace {

sixlr_kernel built_in_kernel(std::string_view name, const std::vector<Complex>& arguments) {
  // NOLINTBEGIN(bugprone-macro-parentheses)
#define SIXLR_KERNEL(Name, T, ...) \
  if (name == #Name)               \
    return {detail::Access::wrap<Kernel<T>>(detail::named_kernel<T>(#Name, {arguments}))};
  // NOLINTEND(bugprone-macro-parentheses)
#include "sixlr/kernels.def"
#undef SIXLR_KERNEL
  reject("there is no built-in kernel named \"", name, "\"; sixlr/kernels.def lists them");
}

template <class T>
sixlr_kernel profile_kernel(sixlr_profile profile, void* user, const kernels::Length& length,
                            const void* at_zero) {
  // Unlike an exception in C++, a request to stop holds at an optional sample too.
  auto sample = [=](const double* t, Index count, T* out, bool /*is_optional*/) {
    std::fill_n(out, count, T{});
    for (Index k = 0; k < count; ++k) stop_unless_zero(profile(user, t[k], out + k));
  };
  std::optional<T> value;
  if (at_zero != nullptr) value = *static_cast<const T*>(at_zero);
  return {detail::Access::wrap<Kernel<T>>(detail::radial_kernel<T>(sample, length, value))};
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_kernel_built_in(const char* name, sixlr_scalar scalar, int count,
                                   const void* arguments, sixlr_kernel** kernel) {
  return created(kernel, [&] {
    return built_in_kernel(&present(name, "name"),
                           Numbers(scalar, count, arguments, "arguments").as<Complex>());
  });
}

sixlr_status sixlr_kernel_radial(sixlr_profile profile, void* user, sixlr_scalar scalar, int count,
                                 const double* lengths, const void* at_zero,
                                 sixlr_kernel** kernel) {
  return created(kernel, [&] {
    present(profile, "profile");
    kernels::Length length = Numbers(SIXLR_REAL, count, lengths, "lengths").as<double>();
    length.is_per_axis = count != 1;
    return is_complex(scalar) ? profile_kernel<Complex>(profile, user, length, at_zero)
                              : profile_kernel<double>(profile, user, length, at_zero);
  });
}

sixlr_status sixlr_kernel_sum(sixlr_scalar scalar, sixlr_index count, const void* factors,
                              const sixlr_kernel* const* terms, sixlr_kernel** sum) {
  return created(sum, [&] {
    require(count > 0, "count must be at least 1, not ", count);
    const Numbers weights(scalar, count, factors, "factors");
    detail::require_view(column_major(terms, count), "terms");
    std::vector<Kernel<double>> reals;
    std::vector<Kernel<Complex>> all;
    for (Index k = 0; k < count; ++k) {
      const sixlr_kernel::Held& term = present(terms[k], "a term").held;
      const auto* real = std::get_if<Kernel<double>>(&term);
      if (real != nullptr) reals.push_back(*real);
      all.push_back(real != nullptr ? kernels::as_complex(*real) : std::get<Kernel<Complex>>(term));
    }
    return weights.is_complex() || reals.size() < all.size()
               ? sixlr_kernel{detail::combine(all, weights.as<Complex>())}
               : sixlr_kernel{detail::combine(reals, weights.as<double>())};
  });
}

sixlr_status sixlr_kernel_product(const sixlr_kernel* a, const sixlr_kernel* b,
                                  sixlr_kernel** product) {
  auto multiply = [](const auto& left, const auto& right) { return sixlr_kernel{left * right}; };
  return created(product,
                 [&] { return std::visit(multiply, present(a, "a").held, present(b, "b").held); });
}

void sixlr_kernel_free(sixlr_kernel* kernel) { delete kernel; }
