#include "solve/linear/registered_pc.hpp"

#include <petsc/private/pcimpl.h>

#include "parallel/error.hpp"
#include "parallel/petsc_objects.hpp"

namespace backheat {
namespace {

const PcOperations& operations_of(PC pc) {
  if (pc->data == nullptr) {
    throw InputError(
        "backheat's own preconditioners serve only the heat balance; name them with -pc_type, "
        "without a prefix");
  }
  return *static_cast<const PcOperations*>(pc->data);
}

PetscErrorCode create(PC pc) {
  return petsc_callback([&] {
    pc->ops->apply = [](PC own, Vec b, Vec x) {
      return petsc_callback([&] { operations_of(own).apply(b, x, false); });
    };
    pc->ops->applytranspose = [](PC own, Vec b, Vec x) {
      return petsc_callback([&] { operations_of(own).apply(b, x, true); });
    };
    pc->ops->view = [](PC own, PetscViewer viewer) {
      return petsc_callback([&] { view_line(viewer, operations_of(own).describe()); });
    };
  });
}

}  // namespace

void set_registered_pc(PC pc, const char* type, const PcOperations& operations) {
  for (const char* name : {factor_pc_type, v_cycle_pc_type}) check(PCRegister(name, create));
  check(PCSetType(pc, type));
  pc->data = const_cast<PcOperations*>(&operations);
}

}  // namespace backheat
