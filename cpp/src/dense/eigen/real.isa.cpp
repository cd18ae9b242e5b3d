#include "dense/eigen/definitions.hpp"

template struct sixlr::detail::SIXLR_ISA::WithEigen<double>;
