#pragma once

#include <petscpc.h>

#include <functional>
#include <string>

// Our preconditioners as PETSc types, which -pc_type can name.
namespace backheat {

inline constexpr const char* factor_pc_type = "backheat_factor";
inline constexpr const char* v_cycle_pc_type = "backheat_vcycle";

/// What such a PC does. Its owner decides when it is set up anew.
struct PcOperations {
  std::function<void(Vec b, Vec x, bool transpose)> apply;
  std::function<std::string()> describe;  ///< a line for -ksp_view
};

/// Gives `pc` one of those types. The operations must outlive it.
void set_registered_pc(PC pc, const char* type, const PcOperations& operations);

}  // namespace backheat
