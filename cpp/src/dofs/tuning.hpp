// See "Tuning" in docs/architecture.md.
#pragma once

namespace sixlr::detail::tuning {

/// A dof is lumped only if its mean direction has this share of their length. Speed: 0.5 to 0.9.
inline constexpr double kLumpedAgreement = 0.7;

}  // namespace sixlr::detail::tuning
