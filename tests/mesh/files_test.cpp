#include "mesh/files.hpp"

#include <numbers>
#include <random>

#include "input/encoding.hpp"
#include "mesh/fixtures.hpp"
#include "support/catch.hpp"

using namespace backheat;
using namespace backheat::test;

namespace {

/// MSH 2.2, with a unit square of the nodes 10 to 40 and its centre, 50.
std::string square_with(const std::vector<std::string>& elements,
                        const std::string& centre = "0.5 0.5 0") {
  std::string text =
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n"
      "10 0 0 0\n20 1 0 0\n30 1 1 0\n40 0 1 0\n50 " +
      centre + "\n$EndNodes\n$Elements\n" + std::to_string(elements.size()) + "\n";
  int number = 0;
  for (const std::string& element : elements)
    text += std::to_string(++number) + " " + element + "\n";
  return text + "$EndElements\n";
}

/// Triangles of both orientations, in one entity but two groups.
std::vector<std::string> fan() {
  return {"2 2 1 1 10 20 50", "2 2 1 1 30 20 50", "2 2 1 1 30 40 50", "2 2 2 1 40 10 50"};
}

double json_number(const std::string& json, const std::string& key) {
  return std::stod(json.substr(json.find('"' + key + "\": ") + key.size() + 4));
}

/// Has a script save its model beside itself, and points the case at that file.
void save_as(MeshCase& setup, const std::string& name, const std::string& settings = "") {
  setup.mesh.file =
      setup.scratch.write("save.geo", "Include \"" + setup.mesh.file.string() + "\";\n" + settings +
                                          "Save \"" + name + "\";\n");
  setup.refusal();
  setup.mesh.file.replace_filename(name);
}

const char* const two_boxes = R"(
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 10, 10, 10};
Box(2) = {10, 2, 2, 5, 5, 5};
)";

}  // namespace

TEST_CASE("other people's meshes give their measures", "[parallel]") {
  const auto [name, measure] =
      GENERATE(table<std::string, double>({{"feascript_fin_rhom_quad.msh", 8},
                                           {"feenox_hex8-sparse.msh", 0.0005},
                                           {"mfem_compass.msh", 2.828427},
                                           {"palace_cylinder_prism.msh", 129.2302},
                                           {"petsc_gmsh-3d-binary-64.msh", 1},
                                           {"petsc_gmsh-hex-20node.msh", 0.785276},
                                           {"petsc_hybrid_3d_cube.msh", 1136.914},
                                           {"petsc_pyr_tet.msh", 1},
                                           {"skfem_cuubat.msh", 2},
                                           {"skfem_ex28.msh", 30},
                                           {"skfem_quadratic_sphere_tet.msh", 0.523519},
                                           {"elmer_box.unv", 8e6}}));
  const auto file = public_file("meshes/" + name);
  if (!file) return;
  CAPTURE(name);
  CHECK(json_number(describe_mesh(*file, true), "measure") == Approx(measure).epsilon(1e-6));
  MeshCase setup(*file);
  const Mesh mesh = setup.load();
  check_as_on_one_rank(setup, mesh);
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(measure).epsilon(1e-6));
  setup.mesh.refine = 1;
  const Mesh finer = setup.load();
  CHECK(measure_of(finer, Block::Role::cell) ==
        Approx(measure_of(mesh, Block::Role::cell)).epsilon(1e-9));
  CHECK(measure_of(finer, Block::Role::outer) ==
        Approx(measure_of(mesh, Block::Role::outer)).epsilon(1e-5));
}

TEST_CASE("other people's awkward files are explained") {
  if (const auto file = public_file("meshes/petsc_gmsh-3d-binary-32.msh")) {
    CHECK_THAT(MeshCase(*file).refusal(), Contains("32-bit"));
  }
  if (const auto file = public_file("meshes/pinn_heatsink.msh")) {
    CHECK_THROWS_WITH(describe_mesh(*file, false),
                      Contains("no volume") && Contains("Physical Volume"));
  }
  if (const auto file = public_file("meshes/elmer_contact_cubes.msh")) {
    CHECK(json_number(describe_mesh(*file, true), "measure") == Approx(2.0));
    MeshCase setup(*file);
    CHECK_THAT(setup.refusal(), Contains("\"55\" and \"56\" touch"));
    setup.add_interface("contact", {numbered(58), numbered(59)});
    CHECK(setup.load().ties.at(0).measure == Approx(1.0));
  }
  if (const auto file = public_file("meshes/elmer_box.unv")) {
    const Mesh mesh = MeshCase(*file).load();
    CHECK(measure_of(mesh, blocks_named(mesh, "top", Wanted::surface)) == Approx(4e4));
  }
  if (const auto file = public_file("meshes/bitaxe_heatsink.step")) {
    CHECK(json_number(describe_mesh(*file, true), "measure") == Approx(7976.5).epsilon(1e-4));
  }
}

TEST_CASE("MSH 2.2 elements keep their own groups, and repeats count once", "[parallel]") {
  std::vector<std::string> elements = fan();
  elements.insert(elements.end(),
                  {"2 2 2 1 10 20 50", "1 2 7 1 10 20", "1 2 8 1 20 10", "1 2 8 1 20 30",
                   "1 2 9 2 10 30", "1 2 0 3 30 40", "1 2 6 3 40 10", "15 2 5 1 50"});
  const MeshCase setup("square.msh", square_with(elements));
  const Mesh mesh = setup.load();
  check_sound(mesh);
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(1.0));
  CHECK(measure_of(mesh, Block::Role::loose) == Approx(1 + std::numbers::sqrt2));
  for (const auto& [name, measure] :
       {std::pair{"1", 0.75}, {"2", 0.5}, {"6", 1.0}, {"7", 1.0}, {"8", 2.0}}) {
    CHECK(measure_of(mesh, blocks_named(mesh, name, Wanted::any)) == Approx(measure));
  }
}

TEST_CASE("faulty cells are named with their place", "[parallel]") {
  const auto refusal = [](const std::string& text) {
    return MeshCase("square.msh", text).refusal();
  };
  CHECK_THAT(refusal(square_with(fan(), "0.5 0 0")), Contains("near (0.5, 0, 0) is flat"));
  CHECK_THAT(refusal(square_with(fan(), "0.5 -0.2 0")), Contains("tangled near"));
  CHECK_THAT(refusal(square_with({"3 2 1 1 10 30 20 40"})), Contains("tangled"));
  CHECK_THAT(refusal(square_with(fan(), "0.5 0.5 0.3")), Contains("only surfaces and no volume"));
  CHECK_THAT(refusal(square_with(fan(), "nan 0 0")), Contains("not finite"));
  CHECK_THAT(refusal(square_with({"26 2 1 1 10 20 30 40"})), Contains("order 3"));
  CHECK_THAT(refusal(square_with({"2 2 1 1 10 20 99"})), Contains("square.msh: Gmsh"));
}

TEST_CASE("a file that is not what it seems never reaches Gmsh", "[parallel]") {
  const std::string script = "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Line(1) = {1, 2};\n";
  CHECK(MeshCase("a.geo", script).refusal().empty());
  CHECK_THAT(MeshCase("a.txt", script).refusal(), Contains("ends in .msh"));
  CHECK_THAT(MeshCase("a.msh", script).refusal(), Contains("not a Gmsh mesh"));
  CHECK_THAT(MeshCase("a.unv", script).refusal(), Contains("not an I-DEAS"));
  CHECK_THAT(MeshCase("a.step", script).refusal(), Contains("not a STEP"));
  CHECK_THAT(MeshCase("a.h5", script).refusal(), Contains("not a prepared mesh"));
  CHECK_THAT(MeshCase("a.msh", "").refusal(), Contains("empty"));
  CHECK_THAT(MeshCase("no-such-folder/a.msh").refusal(), Contains("no such file"));
  std::string absurd = square_with(fan());
  absurd.replace(absurd.find("\n5\n"), 3, "\n2000000000\n");
  CHECK_THAT(MeshCase("a.msh", absurd).refusal(), Contains("claims 2000000000"));
  CHECK((is_mesh_file("part.STEP") && !is_mesh_file("log.csv")));
}

TEST_CASE("a script's errors and parameters are explained", "[parallel]") {
  CHECK_THAT(MeshCase("a.geo", "Point(1) = {0, 0, 0};\nLine(1) = {1, oops};\n").refusal(),
             Contains("line 2") && Contains("oops"));
  CHECK_THAT(MeshCase("a.geo", std::string(disc) + "Exit;\n").refusal(), Contains("Exit"));
  MeshCase setup("a.geo", std::string(two_cubes) + "plain = 1; // remark\n");
  setup.mesh.parameters = {{"knid", 1}};
  CHECK_THAT(setup.refusal(),
             Contains("Did you mean \"kind\"") && Contains("kind, n and serendipity"));
  setup.mesh.parameters = {{"remark", 1}};
  CHECK_THAT(setup.refusal(), Contains("does not use"));
  setup.mesh.parameters = {{"plain", 2}};
  CHECK_THAT(setup.refusal(), Contains("DefineConstant[ plain"));
  setup.mesh.parameters.clear();
  setup.mesh.refine = 12;
  CHECK_THAT(setup.refusal(), Contains("lower `refine`"));
}

TEST_CASE("a mesh is the same in every format, and damage to it is an input error") {
  const auto [name, settings] = GENERATE(
      table<std::string, std::string>({{"a.msh", ""},
                                       {"a.msh", "Mesh.Binary = 1;"},
                                       {"a.msh", "PartitionMesh 3;"},
                                       {"a.msh", "Mesh.MshFileVersion = 2.2;"},
                                       {"a.msh", "Mesh.MshFileVersion = 2.2; Mesh.Binary = 1;"},
                                       {"a.unv", ""}}));
  CAPTURE(name, settings);
  MeshCase setup("cubes.geo", std::string(two_cubes) + "Physical Volume(\"all\") = Volume{:};\n");
  save_as(setup, name, "Mesh 3;" + settings);
  const Mesh mesh = setup.load();
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(2.0));
  for (const auto& [group, measure] : {std::pair{"all", 2.0}, {"left", 1.0}, {"middle", 1.0}}) {
    CHECK(measure_of(mesh, blocks_named(mesh, group, Wanted::any)) == Approx(measure));
  }

  const std::string whole = read_bytes(setup.mesh.file, 1 << 24);
  std::mt19937 random(2);
  for (int trial = 0; trial < 5; ++trial) {
    setup.scratch.write(name, whole.substr(0, random() % (whole.size() - 20)));
    CHECK_THAT(setup.refusal(), Contains(name));
    std::string damaged = whole;
    for (int i = 0; i < 3; ++i) damaged[random() % whole.size()] = "019-e $\xff"[random() % 8];
    setup.scratch.write(name, damaged);
    CHECK_NOTHROW(setup.refusal());
  }
}

TEST_CASE("touching solids of a CAD file are fused", "[parallel]") {
  MeshCase setup("boxes.geo", two_boxes);
  save_as(setup, GENERATE("boxes.step", "boxes.brep"));
  setup.mesh.unit = 1e-3;
  setup.mesh.size = 4e-3;
  setup.add_interface("bond", {plane(0, 0.01)});
  const Mesh mesh = setup.load();
  CHECK(mesh.bodies.size() == 1);
  CHECK(measure_of(mesh, blocks_named(mesh, "2", Wanted::volume)) == Approx(125e-9));
  CHECK(measure_of(mesh, Block::Role::interface) == Approx(25e-6));
  CHECK(measure_of(mesh, blocks_of(mesh.select({{}, {plane(0, 0.01)}}, Wanted::surface))) ==
        Approx(75e-6));
  setup.mesh.size = 2e-3;
  CHECK(setup.load().total_nodes > 1.5 * mesh.total_nodes);
  setup.mesh.size = 2e-7;
  CHECK_THAT(setup.refusal(), Contains("larger `size`"));
}

TEST_CASE("a STEP file's own unit must be the case's") {
  MeshCase setup("boxes.geo", two_boxes);
  save_as(setup, "boxes.step");
  setup.mesh.size = 5e-3;
  CHECK_THAT(setup.refusal(), Contains("unit = \"mm\""));
  std::string text = read_bytes(setup.mesh.file, 1 << 24);
  while (text.find(".MILLI.") != std::string::npos) text.replace(text.find(".MILLI."), 7, "$");
  setup.scratch.write("boxes.step", text);
  setup.mesh.size = 5.0;
  CHECK(measure_of(setup.load(), Block::Role::cell) == Approx(1125.0));
  setup.mesh.unit = 1e-3;
  CHECK_THAT(setup.refusal(), Contains("unit = \"m\""));
}

TEST_CASE("a prepared mesh is refined and split like its source", "[parallel]") {
  MeshCase setup("cubes.geo", two_cubes);
  setup.mesh.parameters = {{"kind", 3}};
  setup.mesh.refine = 1;
  setup.mesh.order = 2;
  setup.add_interface("bond", {named("middle")});
  const Mesh direct = setup.load();
  const auto file = setup.scratch.path() / "cubes.h5";
  prepare_mesh(setup, Communicator::world(), file);
  setup.mesh.file = file;
  const Mesh mesh = setup.load();
  check_sound(mesh);
  check_as_on_one_rank(setup, mesh);
  CHECK(mesh.total_nodes == direct.total_nodes);
  CHECK(measure_of(mesh, Block::Role::interface) == Approx(1.0));
  CHECK(json_number(describe_mesh(file, true), "measure") == Approx(2.0));
  setup.mesh.parameters = {{"kind", 1}};
  CHECK_THAT(setup.refusal(), Contains("other `parameters`"));
  const std::string whole = read_bytes(file, 1 << 24);
  setup.scratch.write("cubes.h5", whole.substr(0, whole.size() / 2));
  CHECK_THAT(setup.refusal(), Contains("damaged"));
}

TEST_CASE("a prepared mesh keeps its curves for refinement", "[parallel]") {
  MeshCase setup("disc.geo", disc);
  prepare_mesh(setup, Communicator::world(), setup.scratch.path() / "disc.h5");
  setup.mesh.file.replace_extension(".h5");
  CHECK(measure_of(setup.load(), Block::Role::cell) == Approx(3.0));
  setup.mesh.refine = 4;
  const Mesh mesh = setup.load();
  CHECK(mesh.order == 1);
  CHECK(measure_of(mesh, Block::Role::cell) == Approx(std::numbers::pi).epsilon(5e-4));
}

TEST_CASE("a prepared mesh of format 1 can still be read", "[parallel]") {
  // Prepared from `two_cubes` with kind = 3 and n = 1.
  MeshCase setup(source_path("tests/mesh/prepared-format-1.h5"));
  setup.add_interface("bond", {named("middle")});
  const Mesh mesh = setup.load();
  check_sound(mesh);
  CHECK(measure_of(mesh, blocks_named(mesh, "right", Wanted::volume)) == Approx(1.0));
  CHECK(measure_of(mesh, Block::Role::interface) == Approx(1.0));
}
