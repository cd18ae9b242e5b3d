// The options, and the calls that compress a kernel with them.
#include "base/access.hpp"
#include "handles.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::c {
namespace {

enum class Use : unsigned char { both, block, whole, product };

struct Setting {
  std::string_view name;
  Use use;
  double most;  ///< Of a whole number from 0 on; 0 for a real one, which the library checks.
};

constexpr double kMostExact = 0x1p53;
constexpr std::array<Setting, 10> kSettings{{{"threads", Use::both, 1 << 30},
                                             {"seed", Use::both, kMostExact},
                                             {"store", Use::both, 1},
                                             {"rank", Use::block, kMostExact},
                                             {"max_rank", Use::block, kMostExact},
                                             {"atol", Use::block, 0},
                                             {"leaf_size", Use::whole, kMostExact},
                                             {"eta", Use::whole, 0},
                                             {"maxiter", Use::both, kMostExact},
                                             {"op", Use::both, SIXLR_ADJOINT}}};

const Setting& setting_named(std::string_view name) {
  std::string known;
  for (const Setting& setting : kSettings) {
    if (setting.name == name) return setting;
    known += detail::text(known.empty() ? "" : ", ", setting.name);
  }
  reject("there is no option named \"", name, "\"; the names are ", known);
}

RunOptions run_options(const sixlr_options& options, Use use) {
  require(use == Use::whole ||
              (!options.diagonal && options.correction.offsets.empty() && !options.near_field),
          "diagonal, correction and near are options of sixlr_hierarchical only");
  for (const auto& entry : options.numbers) {
    const Use meant = setting_named(entry.first).use;
    require(meant == Use::both || meant == use, entry.first, " is an option of ",
            meant == Use::block ? "sixlr_low_rank" : "sixlr_hierarchical", " only");
  }
  return {options.number<int>("threads").value_or(0),
          options.number<std::uint64_t>("seed").value_or(0), options.progress};
}

template <class T>
sixlr_matrix build_block(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                         const sixlr_options& options) {
  return {Stored(
      low_rank(kernel, x, y, tol,
               {run_options(options, Use::block), options.number<Index>("rank"),
                NodeChoice::automatic, options.number<bool>("store").value_or(true),
                options.number<Index>("max_rank"), options.number<double>("atol").value_or(0)}))};
}

template <class T>
sixlr_matrix build_whole(const Kernel<T>& kernel, const Side& x, const Side& y, double tol,
                         const sixlr_options& options) {
  std::vector<T> corrections;
  HierarchicalOptions<T> whole{run_options(options, Use::whole),
                               options.diagonal.value_or(Numbers()).as<T>(),
                               {},
                               {},
                               options.number<bool>("store"),
                               options.number<Index>("leaf_size"),
                               options.number<double>("eta"),
                               options.correction.view(corrections)};
  if (const std::optional<sixlr_kernel>& host = options.near_field) {
    whole.near_options = host->declared;
    if constexpr (detail::kIsComplex<T>) {
      whole.near_field = host->complex_entries;
    } else {
      whole.near_field = host->real_entries;
    }
  }
  return {Stored(hierarchical(kernel, x, y, tol, whole))};
}

template <class T>
void evaluate_arrays(const Kernel<T>& kernel, const Side& x, const Side& y, Index count,
                     const void* v, void* out, void* gradient, double tol,
                     const sixlr_options& options) {
  const detail::KernelTraits& traits = detail::Access::impl(kernel)->traits();
  const detail::Dofs rows = detail::make_dofs(traits, 0, x, "x");
  EvaluateOptions<T> own{run_options(options, Use::product)};
  if (gradient != nullptr) own.gradient = columns<T>(gradient, rows.size() * rows.dim(), count);
  evaluate(kernel, x, y, columns<T>(v, detail::make_dofs(traits, 1, y, "y").size(), count),
           columns<T>(out, rows.size(), count), tol, own);
}

/// Calls build(kernel, x, y, options), with a complex kernel if anything is complex.
template <class Build>
sixlr_status built(const sixlr_kernel* kernel, const sixlr_side* x, const sixlr_side* y,
                   const sixlr_options* given, sixlr_matrix** out, const Build& build) {
  const sixlr_status status = created(out, [&] {
    const sixlr_options defaults;
    const sixlr_options& options = given != nullptr ? *given : defaults;
    const auto* real = std::get_if<0>(&present(kernel, "kernel").held);
    const Side rows = present(x, "x").view();
    const Side cols = present(y, "y").view();
    if (real == nullptr) return build(std::get<1>(kernel->held), rows, cols, options);
    const bool is_promoted = x->is_complex || y->is_complex ||
                             options.correction.values.is_complex() ||
                             (options.diagonal && options.diagonal->is_complex()) ||
                             (options.near_field && !options.near_field->real_entries);
    return is_promoted ? build(kernels::as_complex(*real), rows, cols, options)
                       : build(*real, rows, cols, options);
  });
  return with_warning(status, out);
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_options_create(sixlr_options** options) {
  return created(options, [] { return sixlr_options(); });
}

sixlr_status sixlr_options_set(sixlr_options* options, const char* name, double value) {
  return guarded([&] {
    const double most = setting_named(&present(name, "name")).most;
    require(most == 0 || (value >= 0 && value <= most && value == std::floor(value)), name,
            " must be a whole number from 0 to ", most, ", not ", value);
    present(options, "options").numbers[name] = value;
  });
}

sixlr_status sixlr_options_set_diagonal(sixlr_options* options, sixlr_scalar scalar,
                                        sixlr_index count, const void* diagonal) {
  return guarded(
      [&] { present(options, "options").diagonal = Numbers(scalar, count, diagonal, "diagonal"); });
}

sixlr_status sixlr_options_set_correction(sixlr_options* options, const sixlr_sparse* correction) {
  return guarded(
      [&] { present(options, "options").correction = SparseCopy(correction, "correction"); });
}

sixlr_status sixlr_options_set_near(sixlr_options* options, const sixlr_kernel* entries) {
  return guarded([&] {
    require(static_cast<bool>(present(entries, "entries").complex_entries),
            "near must be a kernel of sixlr_kernel_entries");
    present(options, "options").near_field = *entries;
  });
}

sixlr_status sixlr_options_set_progress(sixlr_options* options, sixlr_progress progress,
                                        void* user) {
  return guarded([&] {
    auto report = [=](std::string_view stage, double fraction) {
      return progress(user, std::string(stage).c_str(), fraction) == 0;
    };
    present(options, "options").progress = progress == nullptr ? Progress() : report;
  });
}

void sixlr_options_free(sixlr_options* options) { delete options; }

sixlr_status sixlr_low_rank(const sixlr_kernel* kernel, const sixlr_side* x, const sixlr_side* y,
                            double tol, const sixlr_options* options, sixlr_matrix** block) {
  return built(
      kernel, x, y, options, block,
      [&](const auto& typed, const Side& rows, const Side& cols, const sixlr_options& given) {
        return build_block(typed, rows, cols, tol, given);
      });
}

sixlr_status sixlr_hierarchical(const sixlr_kernel* kernel, const sixlr_side* x,
                                const sixlr_side* y, double tol, const sixlr_options* options,
                                sixlr_matrix** matrix) {
  return built(
      kernel, x, y, options, matrix,
      [&](const auto& typed, const Side& rows, const Side& cols, const sixlr_options& given) {
        return build_whole(typed, rows, cols, tol, given);
      });
}

sixlr_status sixlr_evaluate(const sixlr_kernel* kernel, const sixlr_side* x, const sixlr_side* y,
                            sixlr_scalar scalar, sixlr_index count, const void* v, void* out,
                            void* gradient, double tol, const sixlr_options* options) {
  return guarded([&] {
    const sixlr_options defaults;
    auto with = [&](const auto& typed) {
      evaluate_arrays(typed, present(x, "x").view(), present(y, "y").view(), count, v, out,
                      gradient, tol, options != nullptr ? *options : defaults);
    };
    const auto* real = std::get_if<0>(&present(kernel, "kernel").held);
    if (real != nullptr && !is_complex(scalar)) return with(*real);
    require(is_complex(scalar), "the kernel is complex, so scalar must be SIXLR_COMPLEX");
    with(real != nullptr ? kernels::as_complex(*real) : std::get<1>(kernel->held));
  });
}
