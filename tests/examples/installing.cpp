#include <fmt/format.h>

#include <cstdlib>

#include "support/catch.hpp"
#include "support/program.hpp"

namespace backheat::test {
namespace {

namespace fs = std::filesystem;

// What a bash script prints, when run in a folder. It must succeed.
std::string shell(const Folder& folder, const std::string& script) {
  folder.write("script", "set -e\n" + script);
  const int status = std::system(
      fmt::format("cd '{}' && bash script >printed 2>&1", folder.path().string()).c_str());
  std::string printed = read_text(folder.path() / "printed");
  INFO(printed);
  REQUIRE(status == 0);
  return printed;
}

TEST_CASE("A copied example runs where it lands, and nothing is overwritten") {
  const Folder folder;
  const fs::path place = folder.path() / "my work";
  REQUIRE(backheat({"new", "die-attach-zones", place.string()}, 2).code == 0);
  const fs::path file = place / "die-attach-zones.toml";
  const Ran checked = backheat({"check", file.string(), "--set", "mesh.parameters.size=2"});
  INFO(checked.output);
  CHECK(checked.code == 0);

  folder.write("my work/die-attach.geo", "// mine");
  for (const char* example : {"die-attach-zones", "die-attach-voids"}) {
    const Ran again = backheat({"new", example, place.string()});
    CHECK(again.code == 2);
    CHECK(again.says("is there already"));
  }
  CHECK(read_text(place / "die-attach.geo") == "// mine");
  CHECK_FALSE(fs::exists(place / "die-attach-voids.toml"));

  const Ran mistyped = backheat({"new", "die-attach-void"});
  CHECK(mistyped.code == 2);
  CHECK(mistyped.says("die-attach-voids"));
}

TEST_CASE("Every example is listed with a description") {
  const std::string list = "\n" + backheat({"new"}).output;
  for (const auto& entry : fs::directory_iterator(fs::path(example_path("any")).parent_path())) {
    if (entry.path().extension() != ".toml") continue;
    const std::string start = "\n" + entry.path().stem().string() + " ";
    INFO(start);
    REQUIRE(list.find(start) != std::string::npos);
    CHECK(list.at(list.find_first_not_of(' ', list.find(start) + start.size())) != '\n');
  }
}

TEST_CASE("The program describes itself") {
  CHECK_THAT(backheat({"--version"}).output, Contains("PETSc 3.") && Contains("HDF5 "));
  CHECK_THAT(backheat({"--help"}).output, Contains("inspect") && Contains("Exit status"));
  CHECK(backheat({"run", "--help"}).says("--set"));
  const Ran mistyped = backheat({"chek"});
  CHECK(mistyped.code == 2);
  CHECK(mistyped.says("Did you mean \"check\""));
}

TEST_CASE("An installation works after it has been moved") {
  const Folder folder;
  shell(folder, "'" BACKHEAT_CMAKE "' --install '" BACKHEAT_BINARY_DIR
                "' --prefix first\n"
                "mv first moved");
  CHECK_THAT(shell(folder, "zcat moved/share/man/man1/backheat.1.gz"),
             Contains(".SH COMMANDS") && Contains("\\-\\-gradient"));
  CHECK_THAT(read_text(folder.path() / "moved/share/backheat/case.schema.json"),
             Contains("conductivity"));

  CHECK(shell(folder, R"sh(
    PATH=$PWD/moved/bin:$PATH
    . moved/share/bash-completion/completions/backheat
    offer() { COMP_WORDS=(backheat "$@"); COMP_CWORD=$#; _backheat backheat || true; echo "${COMPREPLY[*]}"; }
    touch case.toml case.txt
    offer insp
    offer check --gr
    offer run -o out ca
    offer new nafems-a)sh") == "inspect\n--gradient\ncase.toml\nnafems-axisymmetric\n");

  // An example of its own shows that this program reads the moved folder, and follows globs.
  const std::string examples = "moved/share/backheat/examples/";
  folder.write(examples + "inputs/own.toml",
               "# It's \"all\" here.\nfile = '../meshes/die-attach-zones.geo'\non = \"*\"\n"
               "frames = [\"frames/f*.csv\"]  # not \"probe-truth.csv\"\n");
  CHECK(shell(folder, "mkdir " + examples +
                          "inputs/frames\n"
                          "touch " +
                          examples +
                          "inputs/frames/{f1,f2,g}.csv\n"
                          "moved/bin/backheat new own >/dev/null\n"
                          "cd own; find . -type f | LC_ALL=C sort | xargs; sed -n 2p own.toml") ==
        "./die-attach-zones.geo ./die-attach.geo ./frames/f1.csv ./frames/f2.csv "
        "./graded-grid.inc ./own.toml\nfile = 'die-attach-zones.geo'\n");
}

}  // namespace
}  // namespace backheat::test
