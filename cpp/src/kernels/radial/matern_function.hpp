#pragma once

namespace sixlr::detail {

/// 2^(1 - nu) / Gamma(nu) s^nu K_nu(s), with s = sqrt(2 nu) t, for any nu > 0. It takes about a
/// microsecond, and is good to a few ulp beyond the effect of rounding t.
class MaternFunction {
 public:
  explicit MaternFunction(double nu);
  double operator()(double t) const;

 private:
  double nu_;
  double at_zero_;  // Of the integral.
};

}  // namespace sixlr::detail
