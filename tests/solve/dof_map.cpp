#include "fem/dof_map.hpp"

#include <algorithm>
#include <numeric>

#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;

TEST_CASE("Two fields are numbered once each, and their ghosts follow their owners", "[parallel]") {
  const test::Rig rig(R"toml(
mesh = { file = "blocks.geo", unit = "mm" }
material.all = { on = "*", conductivity = 10 }
boundary.bottom.temperature = "300 K"
)toml",
                      {}, Communicator::world(), test::two_blocks);
  const Mesh& mesh = rig.mesh;
  const DofMap dofs(mesh, {"temperature", "potential"});
  const std::size_t potential = dofs.field("potential");
  CHECK_THROWS_WITH(dofs.field("pressure"), Contains("pressure"));

  std::vector<std::int64_t> rows;
  for (std::size_t dof = 0; dof < dofs.owned_size(); ++dof) rows.push_back(dofs.global(dof));
  CHECK(std::ranges::all_of(rows, [&](auto row) { return dofs.owner(row) == mesh.comm.rank(); }));
  std::vector<std::int64_t> in_order(2 * mesh.total_nodes);
  std::iota(in_order.begin(), in_order.end(), 0);
  CHECK(mesh.comm.all_gather(rows) == in_order);
  std::vector<std::int64_t> keys = mesh.comm.all_gather(dofs.keys());
  std::ranges::sort(keys);
  CHECK(std::ranges::adjacent_find(keys) == keys.end());

  // Temperature x and potential y in one column, and twice those in the other.
  Matrix expected(dofs.local_size(), 2);
  for (std::size_t node = 0; node < mesh.points.size(); ++node) {
    for (std::size_t j = 0; j < 2; ++j) {
      expected(dofs.local(node, 0), j) = (1.0 + j) * mesh.points[node][0];
      expected(dofs.local(node, potential), j) = (1.0 + j) * mesh.points[node][1];
    }
  }
  Matrix values(dofs.local_size(), 2);
  values.set_rows(0, expected.some_rows(0, dofs.owned_size()));
  dofs.update(values);
  CHECK(values.values() == expected.values());

  Vector copies(dofs.local_size(), 1.0);
  Vector copies_of_nodes(mesh.points.size(), 1.0);
  dofs.reverse_scatter(copies);
  dofs.nodes().reverse_scatter(copies_of_nodes);
  for (std::size_t node = 0; node < mesh.points.size(); ++node) {
    CHECK(copies[dofs.local(node, potential)] == copies_of_nodes[node]);
  }
}
