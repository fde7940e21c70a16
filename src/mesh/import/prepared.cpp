#include "mesh/import/prepared.hpp"

#include <fmt/format.h>
#include <hdf5.h>
#include <unistd.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "mesh/pipeline/exchange.hpp"

namespace backheat::meshing {
namespace {

constexpr int format_version = 1;
constexpr const char* format_name = "backheat_mesh_format";

struct Hdf5Failure {};

void require(bool sound) {
  if (!sound) throw Hdf5Failure{};
}

/// Owns an HDF5 identifier of any kind.
class Id {
 public:
  explicit Id(hid_t id) : id_(id) { require(id >= 0); }
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

/// A data set of one dimension.
class Array {
 public:
  Array(hid_t file, const char* name, hid_t type)
      : set_(H5Dopen2(file, name, H5P_DEFAULT)), type_(type) {}
  Array(hid_t file, const char* name, hid_t type, hid_t stored_type, hsize_t length)
      : set_(H5Dcreate2(file, name, stored_type, Id(H5Screate_simple(1, &length, nullptr)),
                        H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)),
        type_(type) {}

  std::int64_t length() const { return H5Sget_simple_extent_npoints(Id(H5Dget_space(set_))); }
  void read(hsize_t start, hsize_t count, void* data) const {
    transfer(H5Dread, start, count, data);
  }
  void write(hsize_t start, hsize_t count, const void* data) const {
    transfer(H5Dwrite, start, count, data);
  }

 private:
  template <class Call, class Data>
  void transfer(Call call, hsize_t start, hsize_t count, Data* data) const {
    if (count == 0) return;
    const Id slab(H5Dget_space(set_));
    require(H5Sget_simple_extent_ndims(slab) == 1 &&
            H5Sselect_hyperslab(slab, H5S_SELECT_SET, &start, nullptr, &count, nullptr) >= 0);
    const Id memory(H5Screate_simple(1, &count, nullptr));
    require(call(set_, type_, memory, slab, H5P_DEFAULT, data) >= 0);
  }

  Id set_;
  hid_t type_;
};

std::int64_t entry_count(const RawMesh& mesh) {
  std::int64_t count = 0;
  for (const ElementSet& set : mesh.sets) count += set.total * set.reference().node_count;
  return count;
}

void write_file(const RawMesh& mesh, const std::filesystem::path& path) {
  const Id file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
  const Id version(H5Acreate2(file, format_name, H5T_STD_I32LE, Id(H5Screate(H5S_SCALAR)),
                              H5P_DEFAULT, H5P_DEFAULT));
  require(H5Awrite(version, H5T_NATIVE_INT, &format_version) >= 0);
  const std::string header = header_of(mesh);
  Array(file, "header", H5T_NATIVE_UCHAR, H5T_STD_U8LE, header.size())
      .write(0, header.size(), header.data());
  Array(file, "points", H5T_NATIVE_DOUBLE, H5T_IEEE_F64LE, 3 * mesh.points.size())
      .write(0, 3 * mesh.points.size(), mesh.points.data());
  const Array elements(file, "elements", H5T_NATIVE_INT32, H5T_STD_I32LE, entry_count(mesh));
  hsize_t start = 0;
  for (const ElementSet& set : mesh.sets) {
    elements.write(start, set.nodes.size(), set.nodes.data());
    start += set.nodes.size();
  }
  require(H5Fflush(file, H5F_SCOPE_GLOBAL) >= 0);
}

/// Opens the file on every rank, for `work`, which must not communicate.
void with_file(const std::filesystem::path& path, Communicator comm,
               const std::function<void(hid_t)>& work) {
  comm.together([&] {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    try {
      work(Id(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT)));
    } catch (const Hdf5Failure&) {
      throw InputError("this is not a prepared mesh, or it is damaged; run backheat prepare again");
    }
  });
}

RawMesh read_header(hid_t file, std::int64_t bytes) {
  const Id attribute(H5Aopen(file, format_name, H5P_DEFAULT));
  int version = 0;
  require(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute))) == 1 &&
          H5Aread(attribute, H5T_NATIVE_INT, &version) >= 0);
  if (version != format_version) {
    throw InputError(
        fmt::format("this prepared mesh has format {}, and this release reads format "
                    "{}; run backheat prepare again",
                    version, format_version));
  }
  const Array text(file, "header", H5T_NATIVE_UCHAR);
  require(text.length() >= 0 && text.length() < bytes);
  std::string header(text.length(), ' ');
  text.read(0, header.size(), header.data());
  RawMesh mesh = from_header(header);
  for (const ElementSet& set : mesh.sets) require(set.total < bytes);
  require(mesh.id_limit < bytes && entry_count(mesh) < bytes &&
          Array(file, "points", H5T_NATIVE_DOUBLE).length() == 3 * mesh.id_limit &&
          Array(file, "elements", H5T_NATIVE_INT64).length() == entry_count(mesh));
  return mesh;
}

/// The share of each rank, but perhaps the last.
std::int64_t slab_size(std::int64_t total, Communicator comm) { return total / comm.size() + 1; }

/// Reads this rank's elements, and numbers their nodes as it meets them.
void read_elements(hid_t file, Communicator comm, RawMesh& mesh) {
  const Array elements(file, "elements", H5T_NATIVE_INT64);
  std::int64_t total = 0;
  for (const ElementSet& set : mesh.sets) total += set.total;
  const std::int64_t slab = slab_size(total, comm);
  std::int64_t first = slab * comm.rank();  // from the start of the current set
  std::int64_t set_start = 0;
  std::unordered_map<std::int64_t, std::int32_t> numbers;
  for (ElementSet& set : mesh.sets) {
    const std::int64_t width = set.reference().node_count;
    const std::int64_t from = std::clamp<std::int64_t>(first, 0, set.total);
    set.ids.resize(std::clamp<std::int64_t>(first + slab, 0, set.total) - from);
    std::iota(set.ids.begin(), set.ids.end(), from);
    std::vector<std::int64_t> ids(set.size() * width);
    elements.read(set_start + from * width, ids.size(), ids.data());
    set.nodes.reserve(ids.size());
    for (const std::int64_t id : ids) {
      require(id >= 0 && id < mesh.id_limit);
      const auto [entry, is_new] = numbers.try_emplace(id, mesh.node_ids.size());
      if (is_new) mesh.node_ids.push_back(id);
      set.nodes.push_back(entry->second);
    }
    first -= set.total;
    set_start += set.total * width;
  }
}

}  // namespace

void write_prepared(const RawMesh& mesh, const std::filesystem::path& file) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const std::filesystem::path partial = fmt::format("{}.{}.partial", file.string(), getpid());
  std::error_code error;
  try {
    create_directories(absolute(file).parent_path(), error);
    write_file(mesh, partial);
    rename(partial, file, error);
    require(!error);
  } catch (const Hdf5Failure&) {
    remove(partial, error);
    throw Error(file.string() + ": cannot be written; check the folder and its free space");
  }
}

RawMesh read_prepared(const std::filesystem::path& file, Communicator comm,
                      const std::function<void(const RawMesh&)>& accept) {
  RawMesh mesh;
  with_file(file, comm,
            [&](hid_t id) { mesh = read_header(id, static_cast<std::int64_t>(file_size(file))); });
  accept(mesh);

  const std::int64_t slab = slab_size(mesh.id_limit, comm);
  const std::int64_t first = std::min(slab * comm.rank(), mesh.id_limit);
  std::vector<Point> points(std::min(slab, mesh.id_limit - first));
  with_file(file, comm, [&](hid_t id) {
    read_elements(id, comm, mesh);
    Array(id, "points", H5T_NATIVE_DOUBLE).read(3 * first, 3 * points.size(), points.data());
    require(std::ranges::all_of(points, [](const Point& p) { return std::isfinite(dot(p, p)); }));
  });

  std::vector<int> readers;
  readers.reserve(mesh.node_ids.size());
  for (const std::int64_t id : mesh.node_ids) readers.push_back(static_cast<int>(id / slab));
  Route route(comm, std::move(readers));
  std::vector<Point> answers;
  for (const std::int64_t id : route.send(mesh.node_ids)) answers.push_back(points[id - first]);
  mesh.points = route.reply(std::move(answers));
  return mesh;
}

}  // namespace backheat::meshing
