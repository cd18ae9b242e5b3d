#include "io/kernel_record.hpp"

#include "assembly/assembler.hpp"
#include "dense/algebra.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

constexpr const char* kMissing =
    "this was built with your own kernel, which is needed here but was not saved with it: pass it "
    "to load as kernel=. A pickle carries only a kernel that pickles, which a lambda does not";

/// A formula with fewer parameters is padded with zeros.
constexpr Index kFewestParameters = 3;

bool is_compound(int id) { return id >= Formula::kStretched && id <= Formula::kLayers; }

void write_formula(Writer& out, const Formula& formula) {
  out.integer(formula.id);
  if (is_compound(formula.id)) {
    out.array(formula.parameters);
    out.integer(size_of(formula.operands));
    for (const Formula& operand : formula.operands) write_formula(out, operand);
    return;
  }
  for (const double parameter : formula.parameters) out.real(parameter);
  for (Index k = size_of(formula.parameters); k < kFewestParameters; ++k) out.real(0);
}

Formula read_formula(Reader& in, int nesting) {
  require(nesting <= Formula::kMostNesting, "the kernel is nested too deeply");
  Formula formula{static_cast<int>(in.integer(std::numeric_limits<int>::max())), {}};
  if (is_compound(formula.id)) {
    formula.parameters = in.array<double>();
    for (Index left = in.count(sizeof(Index)); left > 0; --left)
      formula.operands.push_back(read_formula(in, nesting + 1));
    return formula;
  }
  const std::optional<Index> count = parameter_count(formula.id);
  if (!count) {
    throw FormatError(text("the file has a built-in kernel, number ", formula.id,
                           ", that this sixlr does not know: upgrade sixlr"));
  }
  formula.parameters.resize(std::max(*count, kFewestParameters));
  for (double& parameter : formula.parameters) parameter = in.real();
  formula.parameters.resize(*count);
  return formula;
}

template <class T>
class StandIn final : public Evaluator<T> {
 public:
  using Evaluator<T>::Evaluator;

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override {
    require(host != nullptr, kMissing);
    return host->fill(a, b, out, transpose);
  }

  [[nodiscard]] bool is_present() const override { return host != nullptr; }

  EvaluatorPtr<T> host;
  // Kept so that the object can be saved again without the host's kernel.
  Both<Dofs> probes;
  Matrix<T> values;
};

Dofs a_few(DofRange range) {
  constexpr Index kKeptDofs = 8;
  return range.dofs->select(evenly_spaced(kKeptDofs, range.size, range.first));
}

template <class T>
Matrix<T> entries(const Evaluator<T>& kernel, const Both<Dofs>& probes) {
  Matrix<T> values(probes[0].size(), probes[1].size());
  Assembler<T>(kernel).fill(probes[0], probes[1], values);
  return values;
}

}  // namespace

template <class T>
void write_kernel(Writer& out, const Evaluator<T>& kernel, DofRange rows, DofRange cols) {
  const std::optional<Formula> formula = kernel.formula();
  out.flag(formula.has_value());
  if (formula) {
    write_formula(out, *formula);
  } else {
    for (const bool trait :
         {kernel.traits().concurrent, kernel.traits().symmetric, kernel.traits().by_index})
      out.flag(trait);
    for (const int count : kernel.traits().components) out.integer(count);
  }
  out.integer(rows.dofs->dim());
  auto write_probes = [&](const Both<Dofs>& probes, ConstMatrixRef<T> values) {
    for (const Dofs& dofs : probes) write_dofs(out, dofs);
    out.matrix(values);
  };
  if (const auto* loaded = dynamic_cast<const StandIn<T>*>(&kernel)) {
    write_probes(loaded->probes, loaded->values);
  } else {
    const Both<Dofs> probes{a_few(rows), a_few(cols)};
    write_probes(probes, entries(kernel, probes));
  }
}

template <class T>
KernelRecord<T>::KernelRecord(Reader& in) {
  if (in.flag()) {
    kernel = built_in_kernel<T>(read_formula(in, 0));
    traits_ = kernel->traits();
  } else {
    for (bool* trait : {&traits_.concurrent, &traits_.symmetric, &traits_.by_index})
      *trait = in.flag();
    for (int& count : traits_.components) {
      if (in.version() > 1) count = static_cast<int>(in.integer(kMostComponents));
      require(count == 1 || (count > 1 && !traits_.by_index), "the components are out of range");
    }
    traits_.is_complex = kIsComplex<T>;
  }
  dim = static_cast<int>(in.integer(std::numeric_limits<int>::max()));
  require(dim > 0, "the points have no dimension");
  require(traits_.dim == 0 || traits_.dim == dim, "the kernel's lengths do not fit the points");
  for (const int side : {0, 1}) probes_[side] = read_dofs(in, traits_, side, dim);
  values_ = in.matrix<T>(probes_[0].size(), probes_[1].size());
}

template <class T>
bool KernelRecord<T>::is_of(const Evaluator<T>& host) const {
  constexpr double kSame = 1e-10;
  const KernelTraits& traits = host.traits();
  const bool has_derivatives = probes_[0].has_derivatives() || probes_[1].has_derivatives();
  if (traits.by_index != traits_.by_index || traits.components != traits_.components ||
      (has_derivatives && !traits.differentiable) || !traits.suits(dim))
    return false;
  return largest(difference<T>(values_, entries(host, probes_))) <=
         (kSame + 100 * traits_.error) * largest(values_);
}

template <class T>
void KernelRecord<T>::accept(const EvaluatorPtr<T>& host) {
  require(!host || is_of(*host),
          "kernel is not the one that this file was built with: their entries differ");
  if (kernel) return;
  if (host) {  // How the host's code runs is not the file's to say.
    traits_.concurrent = host->traits().concurrent;
    traits_.cost = host->traits().cost;
    traits_.translation_invariant = host->traits().translation_invariant;
    // A native kernel has more traits than a host can declare.
    traits_.radial = traits_.isotropic =
        host->traits().radial && !host->traits().needs_fit && host->traits().stretch.empty();
  }
  auto stand_in = std::make_shared<StandIn<T>>(traits_);
  stand_in->host = host;
  stand_in->probes = std::move(probes_);
  stand_in->values = std::move(values_);
  kernel = std::move(stand_in);
  is_missing_ = !host;
}

template <class T>
void KernelRecord<T>::require_present() const {
  require(!is_missing_, kMissing);
}

SIXLR_INSTANTIATE(write_kernel);
template struct KernelRecord<double>;
template struct KernelRecord<Complex>;

}  // namespace sixlr::detail
