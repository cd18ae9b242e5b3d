// The public interface, but for bem.hpp, mpi.hpp and petsc.hpp.
#pragma once

#include "sixlr/block.hpp"
#include "sixlr/block_compressor.hpp"
#include "sixlr/config.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/evaluate.hpp"
#include "sixlr/factorization.hpp"
#include "sixlr/hierarchical.hpp"
#include "sixlr/io.hpp"
#include "sixlr/kernels.hpp"
#include "sixlr/low_rank.hpp"
#include "sixlr/operator.hpp"
#include "sixlr/quadrature.hpp"
#include "sixlr/skeleton.hpp"
#include "sixlr/views.hpp"
