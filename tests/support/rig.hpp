#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "input/text.hpp"
#include "solve/finite_element_model.hpp"
#include "support/files.hpp"

namespace backheat::test {

/// A case on its mesh, within the test's own process. In its text, @MESHES@ is the project's
/// folder of meshes; `files` are written beside it.
class Rig {
 public:
  explicit Rig(const std::string& text, const std::vector<std::string>& overrides = {},
               Communicator comm = Communicator::world(),
               const std::map<std::string, std::string>& files = {})
      : scratch(comm) {
    for (const auto& [name, content] : files) scratch.write(name, content);
    setup = read_case(
        scratch.write("case.toml", replace_all(text, "@MESHES@", source_path("meshes").string())),
        overrides);
    mesh = load_mesh(setup, comm);
    model = FiniteElementModel::make(setup, mesh, log);
  }

  /// Runs at the guess, and keeps what the scalar sensors read.
  Rig& run(const FiniteElementModel::Observer& observer = {}) {
    const Outcome outcome = model->record(
        model->unknowns().guess(),
        [&](const Snapshot& snapshot) {
          times.push_back(snapshot.time);
          std::size_t index = 0;
          for (const auto& sensor : snapshot.experiment.problem->sensors) {
            last[sensor->layout().name()] = snapshot.shown(index++);
            if (sensor->layout().distributed) continue;
            history[sensor->layout().name()].push_back(last[sensor->layout().name()][0]);
          }
          if (observer) observer(snapshot);
        },
        {});
    energy = outcome.energy.front();
    return *this;
  }

  double operator[](const std::string& sensor) const { return last.at(sensor).at(0); }

  Scratch scratch;
  Log log;
  Case setup;
  Mesh mesh;
  std::unique_ptr<FiniteElementModel> model;
  std::vector<double> times;
  std::map<std::string, Vector> last;
  std::map<std::string, Vector> history;
  EnergyBalance energy;
};

/// Two 2 x 1 x 0.5 mm blocks of tetrahedra, one on the other: `lower` and `upper`, with the faces
/// `bottom`, `joint`, `top`, `left`, `right`, and `pad_1` and `pad_2` on the front.
inline const std::map<std::string, std::string> two_blocks{{"blocks.geo", R"(
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 0.5}; Box(2) = {0, 0, 0.5, 2, 1, 0.5};
BooleanFragments{Volume{1, 2}; Delete;}{}
Mesh.MeshSizeMin = 0.4; Mesh.MeshSizeMax = 0.4;
e = 1e-4;
Physical Volume("lower") = {1}; Physical Volume("upper") = {2};
Physical Surface("bottom") = Surface In BoundingBox{-e, -e, -e, 2 + e, 1 + e, e};
Physical Surface("joint") = Surface In BoundingBox{-e, -e, 0.5 - e, 2 + e, 1 + e, 0.5 + e};
Physical Surface("top") = Surface In BoundingBox{-e, -e, 1 - e, 2 + e, 1 + e, 1 + e};
Physical Surface("left") = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1 + e};
Physical Surface("right") = Surface In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, 1 + e};
Physical Surface("pad_1") = Surface In BoundingBox{-e, -e, -e, 2 + e, e, 0.5 + e};
Physical Surface("pad_2") = Surface In BoundingBox{-e, -e, 0.5 - e, 2 + e, e, 1 + e};
)"}};

}  // namespace backheat::test
