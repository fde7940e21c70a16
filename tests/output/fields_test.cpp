#include "output/fields.hpp"

#include <hdf5.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <numeric>

#include "folder_listing.hpp"
#include "output/xdmf.hpp"
#include "parallel/error.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;
using Numbers = std::vector<double>;

// Lines from x = 0 to x = cells, in block 0, and copies of those beyond x = 2 in block 1. The
// second of three ranks has nothing. Each rank's last node is a ghost, but for the bar's end.
Mesh bar(Communicator comm, int cells) {
  const auto start = [&](int rank) {
    if (comm.size() == 3 && rank == 2) rank = 1;
    return rank == comm.size() ? cells : cells * rank / comm.size();
  };
  const int first = start(comm.rank());
  const int count = start(comm.rank() + 1) - first;
  Mesh mesh{.comm = comm, .dimension = 1, .total_nodes = cells + 1};
  mesh.owned_count = count + (comm.rank() + 1 == comm.size() ? 1 : 0);
  mesh.blocks.assign(2, {.shape = Shape::line2});
  for (int i = 0; count > 0 && i <= count; ++i) {
    mesh.points.push_back({1.0 * (first + i), 0.0, 0.0});
    mesh.global_nodes.push_back(first + i);
    for (int block = 0; i < count && block < (first + i >= 2 ? 2 : 1); ++block) {
      mesh.blocks[block].nodes.insert(mesh.blocks[block].nodes.end(), {i, i + 1});
      mesh.blocks[block].ids.push_back(first + i);
    }
  }
  return mesh;
}

// The temperature is x + time; the flux and the resistance hold the cell's number.
FieldSet snapshot_of(const Mesh& mesh, std::optional<double> time) {
  Field temperature{"temperature", "K"};
  for (const Point& x : mesh.points) temperature.values.push_back(x[0] + time.value_or(0.0));
  Field flux{"heat_flux", "W/m^2", 3};
  for (const auto id : mesh.blocks[0].ids) flux.values.insert(flux.values.end(), 3, double(id));
  const auto& ids = mesh.blocks[1].ids;
  const Field resistance{"resistance", "m^2 K/W", 1, {ids.begin(), ids.end()}};
  return {time, {temperature}, {"body", {0}, {flux}}, {{"bond", {1}, {resistance}}}};
}

// Whatever stands between `before` and `after`, each time that it occurs.
std::vector<std::string> between(const std::string& text, const std::string& before, char after) {
  std::vector<std::string> found;
  for (auto at = text.find(before); at != std::string::npos; at = text.find(before, at)) {
    at += before.size();
    found.push_back(text.substr(at, text.find(after, at) - at));
  }
  return found;
}

Numbers read_dataset(const fs::path& folder, const std::string& source) {
  const auto colon = source.find(':');
  const hid_t file =
      H5Fopen((folder / source.substr(0, colon)).c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  REQUIRE(H5Aexists(file, "format") > 0);
  const hid_t dataset = H5Dopen2(file, source.substr(colon + 1).c_str(), H5P_DEFAULT);
  REQUIRE(dataset >= 0);
  const hid_t space = H5Dget_space(dataset);
  Numbers values(H5Sget_simple_extent_npoints(space));
  REQUIRE(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) >= 0);
  H5Sclose(space);
  H5Dclose(dataset);
  H5Fclose(file);
  return values;
}

// Every array that the index names, in its order, each checked against its stated dimensions.
std::vector<Numbers> indexed_arrays(const fs::path& folder) {
  const std::string index = read_if_present(folder / "fields.xdmf");
  REQUIRE(index.ends_with("</Xdmf>\n"));
  const auto dimensions = between(index, "Dimensions=\"", '"');
  std::vector<Numbers> arrays;
  for (const std::string& source : between(index, "Format=\"HDF\">", '<')) {
    const std::string& stated = dimensions[arrays.size()];
    arrays.push_back(read_dataset(folder, source));
    const auto space = stated.find(' ');
    const int columns = space == std::string::npos ? 1 : std::stoi(stated.substr(space));
    CHECK(arrays.back().size() == std::stoul(stated) * columns);
  }
  Communicator::world().barrier();
  return arrays;
}

constexpr std::size_t arrays_per_step = 7;

TEST_CASE("steady fields and a patch read back the same on any ranks", "[parallel]") {
  const test::Scratch scratch;
  const Mesh mesh = bar(Communicator::world(), 4);
  FieldWriter writer(mesh, scratch.path());
  FieldSet snapshot = snapshot_of(mesh, std::nullopt);
  snapshot.patches.push_back({"empty", {}, {{"nothing", "K"}}});
  writer.write(snapshot);
  writer.write(snapshot);

  CHECK(indexed_arrays(scratch.path()) ==
        std::vector<Numbers>{{0, 1, 1, 2, 2, 3, 3, 4},
                             {0, 0, 0, 1, 0, 0, 2, 0, 0, 3, 0, 0, 4, 0, 0},
                             {0, 1, 2, 3, 4},
                             {0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3},
                             {0, 1, 1, 2},
                             {2, 0, 0, 3, 0, 0, 4, 0, 0},
                             {2, 3}});
  const test::Listing files = test::listing(scratch.path());
  CHECK(files.size() == 3);
  CHECK(between(files.at("fields.xdmf"), "<Grid Name=\"", '"') ==
        std::vector<std::string>{"parts", "body", "bond"});
}

TEST_CASE("a patch has no seam between ranks", "[parallel]") {
  const test::Scratch scratch;
  const Mesh mesh = bar(Communicator::world(), 9);
  FieldWriter(mesh, scratch.path()).write(snapshot_of(mesh, std::nullopt));
  CHECK(indexed_arrays(scratch.path())[4] == Numbers{0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7});
}

TEST_CASE("a series goes on from a given time on other ranks", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  if (comm.is_root()) {
    const Mesh mesh = bar(Communicator::self(), 4);
    FieldWriter writer(mesh, scratch.path());
    for (const double time : {0.0, 0.1, 0.1 + 0.2, 0.4, 0.5}) writer.write(snapshot_of(mesh, time));
  }
  comm.barrier();

  const Mesh mesh = bar(comm, 4);
  FieldWriter writer(mesh, scratch.path(), 0.3);
  CHECK(writer.last_time() == 0.1 + 0.2);
  CHECK(indexed_arrays(scratch.path()).size() == 3 * arrays_per_step);
  CHECK_THROWS_WITH(writer.write(snapshot_of(mesh, 0.1)), Contains("do not follow"));
  writer.write(snapshot_of(mesh, 7.0));
  const auto arrays = indexed_arrays(scratch.path());
  REQUIRE(arrays.size() == 4 * arrays_per_step);
  CHECK(arrays[1 * arrays_per_step + 2][0] == 0.1);
  CHECK(arrays[3 * arrays_per_step + 2] == Numbers{7, 8, 9, 10, 11});
  CHECK(test::listing(scratch.path()).size() == 1 + 2 + 4);
  comm.barrier();

  CHECK_FALSE(FieldWriter(mesh, scratch.path()).last_time());
  CHECK(test::listing(scratch.path()).empty());
  scratch.write("fields.xdmf", "<Xdmf/>");
  CHECK_THROWS_AS(FieldWriter(mesh, scratch.path(), 1.0), InputError);
}

TEST_CASE("a long index is whole after every step, and is not written anew") {
  const test::Scratch scratch;
  const fs::path path = scratch.path() / "fields.xdmf";
  const std::vector<XdmfGrid> grids{{std::string(2000, 'a'), {"Polyline", 2, 1, 1, 2}}};
  std::vector<std::string> times;
  {
    XdmfIndex index(path, std::nullopt);
    for (int step = 0; step < 60; ++step) {
      // A mark in the text survives only if later steps are added to it.
      if (step == 50) write_at(path, read_if_present(path).find("aaa"), "MARK");
      index.append(step, grids);
      times.push_back(std::to_string(step));
      const std::string text = read_if_present(path);
      REQUIRE(between(text, "<Time Value=\"", '"') == times);
      REQUIRE(text.find("</Domain>") == text.size() - std::strlen("</Domain>\n</Xdmf>\n"));
    }
  }
  CHECK_THAT(read_if_present(path), Contains("MARK"));
  CHECK(test::listing(scratch.path()).size() == 1);
}

TEST_CASE("names stay text") {
  const test::Scratch scratch;
  const Mesh mesh = bar(Communicator::self(), 4);
  FieldSet snapshot = snapshot_of(mesh, 0.0);
  Patch& patch = snapshot.patches[0];
  patch.name = "<a> & \"b\"\n\xC2\xB5 \xB5";
  patch.fields[0].name = "a/b:<";
  patch.fields.push_back({"a:b/>", "", 1, {8, 9}});
  FieldWriter(mesh, scratch.path()).write(snapshot);

  const std::string index = read_if_present(scratch.path() / "fields.xdmf");
  CHECK_THAT(index, Contains("\"&#60;a&#62; &#38; &#34;b&#34; &#181; &#181;\""));
  CHECK_THAT(index, Contains("\"a/b:&#60;\""));
  const auto arrays = indexed_arrays(scratch.path());
  CHECK(arrays[6] == Numbers{2, 3});
  CHECK(arrays[7] == Numbers{8, 9});
}

// The vertices around each further node, as VTK's documentation lists them.
const std::map<Shape, std::vector<std::string>> vtk_nodes{
    {Shape::line3, {"01"}},
    {Shape::triangle6, {"01", "12", "20"}},
    {Shape::quad9, {"01", "12", "23", "30", "0123"}},
    {Shape::tetra10, {"01", "12", "20", "03", "13", "23"}},
    {Shape::hexa20, {"01", "12", "23", "30", "45", "56", "67", "74", "04", "15", "26", "37"}},
    {Shape::hexa27,
     {"01", "12", "23", "30", "45", "56", "67", "74", "04", "15", "26", "37", "0347", "1256",
      "0145", "2367", "0123", "4567", "01234567"}},
    {Shape::prism15, {"01", "12", "20", "34", "45", "53", "03", "14", "25"}},
    {Shape::prism18,
     {"01", "12", "20", "34", "45", "53", "03", "14", "25", "0143", "1254", "2035"}},
    {Shape::pyramid14, {"01", "12", "23", "30", "04", "14", "24", "34"}},
};

Mesh one_element_each(const std::vector<Shape>& shapes) {
  Mesh mesh;
  for (const Shape shape : shapes) {
    Block block{.shape = shape, .ids = {0}};
    for (const Point& node : block.reference().nodes) {
      block.nodes.push_back(mesh.owned_count);
      mesh.global_nodes.push_back(mesh.owned_count++);
      mesh.points.push_back(node);
    }
    mesh.blocks.push_back(block);
  }
  return mesh;
}

TEST_CASE("quadratic elements have their nodes in VTK's order") {
  for (const auto& [shape, further] : vtk_nodes) {
    const Mesh mesh = one_element_each({shape});
    const auto nodes = make_grid(mesh, std::vector{0}, GridPoints::all).connectivity;
    const std::size_t vertices = ReferenceCell::of(shape).vertex_count;
    REQUIRE(nodes.size() == vertices + further.size());
    for (std::size_t i = 0; i < further.size(); ++i) {
      for (int axis = 0; axis < 3; ++axis) {
        double sum = 0.0;
        for (const char vertex : further[i]) sum += mesh.points[nodes[vertex - '0']][axis];
        CHECK(mesh.points[nodes[vertices + i]][axis] * double(further[i].size()) == sum);
      }
    }
  }
}

TEST_CASE("a mixed grid marks each element, and has no 27-node hexahedron") {
  const Mesh mesh = one_element_each({Shape::line2, Shape::tetra4, Shape::hexa27});
  const Grid grid = make_grid(mesh, std::vector{0, 1, 2}, GridPoints::all);
  const std::vector<std::int64_t> start{2, 2, 0, 1, 6, 2, 3, 4, 5, 48, 6};
  CHECK(grid.layout.topology == "Mixed");
  CHECK(grid.layout.elements == 3);
  REQUIRE(grid.layout.rows == 4 + 5 + 21);
  CHECK(std::equal(start.begin(), start.end(), grid.connectivity.begin()));
}

TEST_CASE("a failure on one rank is an error on all, and spares the series", "[parallel]") {
  const Communicator comm = Communicator::world();
  const test::Scratch scratch;
  const Mesh mesh = bar(comm, 30000);
  FieldWriter writer(mesh, scratch.path());
  writer.write(snapshot_of(mesh, 0.0));
  const bool failing = comm.rank() == GENERATE_COPY(0, comm.size() - 1);

  FieldSet snapshot = snapshot_of(mesh, 1.0);
  if (failing) snapshot.nodal[0].values.pop_back();
  CHECK_THROWS_WITH(writer.write(snapshot), Contains("'temperature'"));

  // A limit on the size of files acts like a full disk.
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{100000, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  if (failing) setrlimit(RLIMIT_FSIZE, &small);
  std::string message;
  try {
    writer.write(snapshot_of(mesh, 1.0));
  } catch (const Error& error) {
    message = error.what();
  }
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  CHECK_THAT(message, Contains("cannot write") && Contains("fields-000001.h5"));

  comm.barrier();
  CHECK(test::listing(scratch.path()).size() == 3);
  CHECK(indexed_arrays(scratch.path()).size() == arrays_per_step);
  writer.write(snapshot_of(mesh, 1.0));
  CHECK(indexed_arrays(scratch.path()).size() == 2 * arrays_per_step);
}

}  // namespace
}  // namespace backheat
