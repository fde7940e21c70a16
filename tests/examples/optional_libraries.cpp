// Each feature of an optional library works if the build has the library, and is refused if not.
#include <string_view>

#include "support/catch.hpp"
#include "support/expect.hpp"
#include "support/program.hpp"

namespace backheat::test {
namespace {

using namespace std::string_literals;

/// `feature` and `mend` are words of the refusal.
void check_feature(const std::string& library, const std::vector<std::string>& command,
                   const std::string& feature, const std::string& mend) {
  const bool is_missing =
      std::string_view(BACKHEAT_MISSING_LIBRARIES).find(library) != std::string_view::npos;
  CHECK(backheat({"--version"}).says(library + " ") != is_missing);
  const Ran ran = ended(backheat(command), is_missing ? 2 : 0);
  if (!is_missing) return;
  const std::string refusal = ran.output.substr(ran.output.rfind('\n', ran.output.size() - 2) + 1);
  CHECK_THAT(refusal,
             Contains(feature) && Contains(mend) && Contains("install " + library + " and build"));
  CHECK_THAT(ended(backheat(command, 3), 2).output, Contains(refusal));
}

const char* const slab = R"(
[stack]
unit = "mm"
[stack.layer.slab]
size = [1, 1]
thickness = 1
[material.slab]
conductivity = 10
[boundary.slab_bottom]
temperature = "300 K"
)";

/// One pixel of 8 bits, which is the byte after the header.
std::string smallest_tiff() {
  std::string bytes = "II*\0\x0a\0\0\0\x2a\0\x06\0"s;
  // Its width, height, bits, that 0 is black, and where its strip starts and how long that is.
  for (const auto& [tag, value] :
       {std::pair{256, 1}, {257, 1}, {258, 8}, {262, 1}, {273, 8}, {279, 1}}) {
    bytes += static_cast<char>(tag % 256) + "\x01\x03\0\x01\0\0\0"s;  // one short number
    bytes += static_cast<char>(value) + "\0\0\0"s;
  }
  return bytes + "\0\0\0\0"s;
}

TEST_CASE("Gmsh is needed for a script") {
  check_feature("Gmsh", {"check", example_path("nafems-t4")}, "kind of mesh", "backheat prepare");
}

TEST_CASE("Embree is needed for an enclosure") {
  const Folder folder;
  const std::string file = folder.write("sky.toml", slab + R"(
[enclosure.sky]
on = "slab_top"
ambient = "400 K"
cache = false
[boundary.slab_top]
emissivity = 0.8
)"s);
  check_feature("Embree", {"check", file}, "enclosure.sky", "[boundary]");
}

TEST_CASE("libtiff is needed for a TIFF image") {
  const Folder folder;
  check_feature("libtiff", {"inspect", folder.write("dot.tif", smallest_tiff())}, "TIFF image",
                "CSV");
}

TEST_CASE("uchardet is needed for words in a code page that is not named") {
  const Folder folder;
  // The Russian for temperature, in Windows-1251.
  const std::string log = "t,\xd2\xe5\xec\xef\xe5\xf0\xe0\xf2\xf3\xf0\xe0\n0,300\n1,301\n";
  check_feature("uchardet", {"inspect", folder.write("log.csv", log)}, "code page", "`encoding`");
}

TEST_CASE("A stack, a prepared mesh and a Western log need no optional library") {
  const Folder folder;
  ended(run_case(folder.write("slab.toml", slab), {"boundary.slab_top.power=1"}));
  ended(backheat({"inspect", BACKHEAT_SOURCE_DIR "/tests/mesh/prepared-format-1.h5"}));
  const std::string log = folder.write("log.csv", "t [s],T [\xb0"s + "C]\n0,20\n1,21\n");
  CHECK_THAT(ended(backheat({"inspect", log})).output, Contains("WINDOWS-1252"));
}

}  // namespace
}  // namespace backheat::test
