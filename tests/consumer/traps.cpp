// A host that traps floating-point exceptions and rounds upward, as debug builds of Fortran may.
#include <cfenv>
#include <sstream>

#include "support.hpp"

namespace consumer {
namespace {

#if defined(__GLIBC__) && defined(__x86_64__)
constexpr int kTraps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
void set_traps() { feenableexcept(kTraps); }
bool has_traps() { return fegetexcept() == kTraps; }
#else
void set_traps() {}
bool has_traps() { return true; }
#endif

void expect_hosts_modes() {
  expect("the host's modes are lost", has_traps() && std::fegetround() == FE_UPWARD);
}

/// Goes through every kind of call, and returns the bits of some results.
std::vector<double> use_everything(const Matrix<double>& x, const Matrix<double>& y, double nan) {
  namespace kernels = sixlr::kernels;
  sixlr::HierarchicalOptions<double> options;
  options.threads = 3;
  options.diagonal = {50};
  const kernels::Laplace3D laplace;
  const auto whole = sixlr::hierarchical(laplace, x.view(), 1e-6, options);
  std::stringstream file;
  sixlr::save(file, whole.with_diagonal({60}).factorize());
  const auto factors = std::get<sixlr::Factorization<double>>(sixlr::load(file));
  std::vector<double> results = (2 * whole - factors.sqrt()) * whole.diagonal();
  const auto column = sixlr::column_major(results.data(), x.rows);
  whole.solve(column, column);
  results.push_back(factors.slogdet().logarithm);
  const auto made = kernels::Gaussian({0.1, 1, 3}) + 3 * kernels::Matern(1.2, 0.3);
  results.push_back(sixlr::low_rank(made, x.view(), y.view()).svd(1e-3).s[0]);
  results.push_back(sixlr::hierarchical(kernels::Helmholtz3D(3), x.view()).report().error);
  const Matrix<double> zeros(3, 3);
  const std::vector<Index> face{0, 1, 2};
  const auto flat =
      sixlr::Quadrature::from_triangles(zeros.view(), sixlr::row_major(face.data(), 1, 3), 2, true);
  laplace(flat, flat, sixlr::column_major(&results.emplace_back(), 1));
  expect_throw<std::invalid_argument>("bad input", [&] { kernels::Gaussian{nan}; });
  expect_throw<std::invalid_argument>(
      "bad input", [&] { (void)sixlr::low_rank(laplace, x.view(), y.view(), nan); });
  return results;
}

void expect_callbacks_to_have_hosts_modes(const Matrix<double>& x) {
  sixlr::HierarchicalOptions<double> options;
  options.threads = 3;
  options.progress = [](auto... /*stage and fraction*/) { return expect_hosts_modes(), true; };
  auto entry = [](const double* p, const double* q) {
    expect_hosts_modes();
    return std::exp(-std::hypot(p[0] - q[0], p[1] - q[1], p[2] - q[2]));
  };
  (void)sixlr::hierarchical(sixlr::kernels::pointwise<3>(entry), x.view(), 1e-3, options);
  // Its value at 0 is only asked for in case there is one.
  expect_throw<std::invalid_argument>("bad input", [&] {
    (void)sixlr::hierarchical(sixlr::kernels::Radial([](double r) { return 1 / r; }), x.view());
  });
}

}  // namespace

void floating_point_environment() {
  const Matrix<double> x = cloud(1000, 0);
  const Matrix<double> y = cloud(300, 3);
  const volatile double nan = std::nan("");
  std::fenv_t before;
  std::fegetenv(&before);
  std::fesetround(FE_UPWARD);
  set_traps();
  std::feclearexcept(FE_ALL_EXCEPT);
  const std::vector<double> trapped = use_everything(x, y, nan);
  expect("flags were left raised", std::fetestexcept(FE_ALL_EXCEPT) == 0);
  expect_callbacks_to_have_hosts_modes(x);
  // These threads were started by sixlr.
  bool all_have_traps = true;
#ifdef _OPENMP
#pragma omp parallel num_threads(3) reduction(&& : all_have_traps)
#endif
  all_have_traps = has_traps();
  expect("the host's threads lost its traps", all_have_traps);
  expect_hosts_modes();
  std::fesetenv(&before);
  expect("the host's modes changed the results", trapped == use_everything(x, y, nan));
}

}  // namespace consumer

int main() { return consumer::run({{"traps and rounding", consumer::floating_point_environment}}); }
