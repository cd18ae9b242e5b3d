// An object to or from a stream: its kind, and then its record.
#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "io/objects.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/io.hpp"

namespace sixlr {
namespace detail {
namespace {

// In the order of Stored, whose index is twice this, plus one if complex.
enum class Kind : unsigned char { skeleton, block, hierarchical, factorization };

template <class T>
void write(Writer& out, const Skeleton<T>& object) {
  BlockRecords<T>::write(out, *Access::impl(object));
}
template <class T>
void write(Writer& out, const LowRank<T>& object) {
  BlockRecords<T>::write(out, Access::map<LowRankMap<T>>(object));
}
template <class T>
void write(Writer& out, const Hierarchical<T>& object) {
  H2Records<T>::write(out, Access::map<HierarchicalMap<T>>(object));
}
template <class T>
void write(Writer& out, const Factorization<T>& object) {
  FactorRecords<T>::write(out, Access::map<InverseMap<T>>(object.inverse()));
}

/// Whatever parsing rejects is the file's fault. The host's kernel is only called outside of it.
template <class Parse>
auto parsed(Parse parse) {
  try {
    return parse();
  } catch (const std::invalid_argument& error) {
    throw FormatError(text("the file is damaged: ", error.what()));
  }
}

EvaluatorPtr<double> fitting_kernel(const KernelRecord<double>& /*record*/,
                                    const HostKernel& given) {
  return given.real ? Access::impl(*given.real) : nullptr;
}

/// A real kernel may have been promoted.
EvaluatorPtr<Complex> fitting_kernel(const KernelRecord<Complex>& record, const HostKernel& given) {
  if (given.complex) return Access::impl(*given.complex);
  EvaluatorPtr<Complex> host = given.real ? promoted(Access::impl(*given.real)) : nullptr;
  return host && record.is_of(*host) ? host : nullptr;
}

template <class T>
Stored read(Reader& in, Kind kind, const HostKernel& given) {
  if (kind == Kind::factorization) {
    auto inverse = parsed([&] { return FactorRecords<T>::read(in); });
    return Access::wrap<Factorization<T>>(Access::wrap<Operator<T>>(std::move(inverse)));
  }
  KernelRecord<T> record = parsed([&] { return KernelRecord<T>(in); });
  const EvaluatorPtr<T> host = fitting_kernel(record, given);
  require(host || !(given.real || given.complex),
          "kernel is not the one that this file was built with, which is ",
          kIsComplex<T> ? "complex" : "real");
  record.accept(host);
  auto finish = [&](auto read_object) {
    auto loaded = parsed([&] { return read_object(in, record); });
    if (loaded.needs_kernel) record.require_present();
    return loaded.object;
  };
  if (kind == Kind::skeleton)
    return Access::wrap<Skeleton<T>>(finish(BlockRecords<T>::read_skeleton));
  if (kind == Kind::block) return Access::wrap<LowRank<T>>(finish(BlockRecords<T>::read_block));
  return Access::wrap<Hierarchical<T>>(finish(H2Records<T>::read_matrix));
}

}  // namespace
}  // namespace detail

void save(std::ostream& stream, const Stored& object) {
  const detail::DefaultEnvironment environment;
  detail::Writer out(stream);
  out.integer(static_cast<Index>(object.index()));
  std::visit([&](const auto& held) { detail::write(out, held); }, object);
  out.finish();
}

Stored load(std::istream& stream, const HostKernel& kernel) {
  const detail::DefaultEnvironment environment;
  detail::instruction_set();  // A bad SIXLR_ISA is not the file's fault.
  detail::Reader in(stream);
  const Index code = detail::parsed([&] { return in.integer(std::variant_size_v<Stored> - 1); });
  const auto kind = static_cast<detail::Kind>(code / 2);
  Stored object = code % 2 == 0 ? detail::read<double>(in, kind, kernel)
                                : detail::read<Complex>(in, kind, kernel);
  detail::parsed([&] { in.finish(); });
  return object;
}

}  // namespace sixlr
