#include "algebra/preconditioners.hpp"

#include <algorithm>

#include "parallel/options.hpp"

namespace backheat {
namespace {

template <class Apply>
Matrix by_columns(Mat matrix, Matrix block, const Apply& apply) {
  Handle<Vec> in;
  Handle<Vec> out;
  check(MatCreateVecs(matrix, in.out(), out.out()));
  for (std::size_t j = 0; j < block.columns(); ++j) {
    assign(in, block.column(j));
    check(apply(in, out));
    std::ranges::copy(copy_of(out), block.column(j).begin());
  }
  return block;
}

}  // namespace

void configure_algebraic_multigrid(PC pc, const std::string& prefix, double strong_threshold,
                                   int aggressive_levels) {
#ifdef PETSC_HAVE_HYPRE
  DefaultOptions options;
  const std::string boomer = "-" + prefix + "pc_hypre_boomeramg_";
  options.set(boomer + "coarsen_type", "HMIS");
  options.set(boomer + "interp_type", "ext+i");
  options.set(boomer + "P_max", "4");
  options.set(boomer + "agg_nl", std::to_string(aggressive_levels));
  options.set(boomer + "no_CF", "true");
  options.set(boomer + "relax_type_down", "l1-Gauss-Seidel");
  options.set(boomer + "relax_type_up", "backward-l1-Gauss-Seidel");
  options.set(boomer + "strong_threshold", std::to_string(strong_threshold));
  check(PCSetType(pc, PCHYPRE));
#else
  static_cast<void>(prefix), static_cast<void>(strong_threshold),
      static_cast<void>(aggressive_levels);
  check(PCSetType(pc, PCGAMG));
#endif
  check(PCSetFromOptions(pc));
}

Handle<KSP> make_preconditioner(Mat matrix, bool is_large) {
  Handle<KSP> solver;
  check(KSPCreate(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), solver.out()));
  check(KSPSetOptionsPrefix(solver, "penalty_"));
  check(KSPSetOperators(solver, matrix, matrix));
  check(KSPSetType(solver, KSPPREONLY));
  PC pc = nullptr;
  check(KSPGetPC(solver, &pc));
  if (is_large) {
    configure_algebraic_multigrid(pc, "penalty_", 0.25, 0);
  } else {
    check(PCSetType(pc, PCREDUNDANT));
  }
  check(KSPSetUp(solver));
  return solver;
}

bool is_too_large_to_factor(std::size_t rows, bool is_solid) {
  return rows > (is_solid ? 8000 : 60000);
}

Matrix times(Mat matrix, Matrix block) {
  return by_columns(matrix, std::move(block),
                    [&](Vec in, Vec out) { return MatMult(matrix, in, out); });
}

Matrix solved(KSP solver, Matrix block) {
  Mat matrix = nullptr;
  check(KSPGetOperators(solver, &matrix, nullptr));
  return by_columns(matrix, std::move(block),
                    [&](Vec in, Vec out) { return KSPSolve(solver, in, out); });
}

}  // namespace backheat
