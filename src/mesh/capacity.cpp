#include "mesh/capacity.hpp"

#include <fmt/format.h>
#include <petscsys.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>

namespace backheat::meshing {
namespace {

/// The machine's memory, or less under a control group, such as a batch system makes.
double shared_memory() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (std::filesystem::path group = line.substr(3);; group = group.parent_path()) {
      double limit = 0.0;
      if (std::ifstream("/sys/fs/cgroup" + group.string() + "/memory.max") >> limit) {
        bytes = std::min(bytes, limit);
      }
      if (!group.has_relative_path()) break;
    }
  }
  return bytes;
}

double process_limit() {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
  return static_cast<double>(limit.rlim_cur);
}

}  // namespace

double machine_memory() { return std::min(shared_memory(), process_limit()); }

Capacity Capacity::of(Communicator comm) {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm.raw(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const int sharers = Communicator(machine).size();
  MPI_Comm_free(&machine);
  return {comm.size(), comm.sum(std::min(shared_memory() / sharers, process_limit()))};
}

void check_capacity(const CellCounts& counts, int refine, int order, const Capacity& capacity) {
  double cells = 0.0;
  double nodes = 0.0;
  double entries = 0.0;  // of the matrix
  double bytes = 0.0;
  for (int shape = 0; shape < shape_count; ++shape) {
    if (counts[shape] == 0) continue;
    const ReferenceCell& cell = ReferenceCell::of(static_cast<Shape>(shape));
    const double count =
        counts[shape] * std::pow(2.0, static_cast<double>(cell.dimension) * refine);
    // The ratios of a large, regular mesh of this shape.
    const double cells_per_vertex =
        cell.is_simplex ? std::tgamma(cell.dimension + 1)
                        : std::ceil(std::pow(2.0, cell.dimension) / cell.vertex_count);
    const double own_nodes = count / cells_per_vertex * std::pow(order, cell.dimension);
    const double row = cell.is_simplex ? std::pow(2.0, cell.dimension + 1) - 1
                                       : std::pow(3.0, cell.dimension) - (cells_per_vertex - 1) * 6;
    cells += count;
    nodes += own_nodes;
    entries += own_nodes * row * (order == 1 ? 1.0 : 1.3);
    bytes += count * 2 * (8 + 4 * cell.vertex_count * order);
  }
  bytes += 200 * nodes + 12 * entries;

  const std::string size =
      fmt::format("the mesh would have about {:.2g} cells and {:.2g} nodes", cells, nodes);
  const char* coarser = refine > 0 ? "lower `refine`" : "use a coarser mesh";
  constexpr auto most_indices = static_cast<double>(std::numeric_limits<PetscInt>::max());
  constexpr auto most_local = static_cast<double>(std::numeric_limits<std::int32_t>::max());
  if (nodes > most_indices) {
    throw InputError(
        fmt::format("{}, too many for {}-bit indices; {}, or build with a PETSc that "
                    "was configured --with-64-bit-indices",
                    size, 8 * sizeof(PetscInt), coarser));
  }
  if (bytes > capacity.bytes) {
    throw InputError(
        fmt::format("{}, and need over {:.3g} GB of memory where there are {:.3g} GB; "
                    "{}, or run on more machines",
                    size, bytes / 1e9, capacity.bytes / 1e9, coarser));
  }
  const double ranks =
      std::ceil(std::max(std::max(cells, nodes) / most_local, entries / most_indices));
  if (ranks > capacity.ranks) {
    throw InputError(
        fmt::format("{}, too many for the 32-bit indices of each rank; {}, or run on "
                    "at least {} ranks",
                    size, coarser, ranks));
  }
}

}  // namespace backheat::meshing
