#include "output/hdf5.hpp"

#include <fcntl.h>
#include <hdf5.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <utility>

#include "output/whole_file.hpp"
#include "parallel/error.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

// Owns a reference to an HDF5 object of any kind.
class Id {
 public:
  explicit Id(hid_t id) : id_(id) {}
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() { close(); }

  operator hid_t() const { return id_; }
  int close() { return id_ < 0 ? 0 : H5Idec_ref(std::exchange(id_, H5I_INVALID_HID)); }

 private:
  hid_t id_;
};

// Where this rank's rows lie in a dataset.
struct Rows {
  hsize_t first = 0;
  hsize_t count = 0;
  hsize_t total = 0;
};

// Claims the first `bytes` of a file from the file system, where that can be done.
void reserve(const fs::path& path, std::size_t bytes) {
  const int file = open(partial_name(path).c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (file < 0) fail_to_write(path, std::strerror(errno));
  const int error = fallocate(file, 0, 0, static_cast<off_t>(bytes)) == 0 ? 0 : errno;
  close(file);
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) {
    fail_to_write(path, std::strerror(error));
  }
}

hid_t type_of(const Hdf5Dataset& dataset) {
  return dataset.values.index() == 0 ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

hid_t space_of(const Hdf5Dataset& dataset, hsize_t rows) {
  const std::array<hsize_t, 2> shape{rows, static_cast<hsize_t>(dataset.columns)};
  return H5Screate_simple(dataset.columns == 1 ? 1 : 2, shape.data(), nullptr);
}

// HDF5 deadlocks in closing a shared file if one rank fails to write the file's own records. The
// root alone therefore lays the file out, and the ranks then only fill in its values. A rank does
// not throw at a failure, which would leave the others waiting, but notes it for `check`.
class Writer {
 public:
  Writer(Communicator comm, fs::path path, std::span<const Hdf5Dataset> datasets)
      : comm_(comm), path_(std::move(path)), datasets_(datasets) {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    // Nobody else opens a partial file, and some cluster file systems have no locks.
    note(H5Pset_file_locking(access_, false, true));
    for (const Hdf5Dataset& dataset : datasets) {
      const auto size = std::visit([](auto values) { return std::ssize(values); }, dataset.values);
      const std::int64_t count = size / dataset.columns;
      rows_.push_back({.first = static_cast<hsize_t>(comm.offset(count)),
                       .count = static_cast<hsize_t>(count),
                       .total = static_cast<hsize_t>(comm.sum(count))});
    }
  }

  // On the root only.
  void lay_out(std::span<const Hdf5Attribute> attributes) {
    // Nor can HDF5 let go of a file that did not fit, so ask for the room first.
    constexpr std::size_t bytes_per_record = 4096;
    std::size_t bytes = bytes_per_record;
    for (std::size_t i = 0; i < datasets_.size(); ++i) {
      bytes += bytes_per_record + rows_[i].total * datasets_[i].columns * sizeof(double);
    }
    reserve(path_, bytes);

    Id file(note(H5Fcreate(partial_name(path_).c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access_)));
    for (const Hdf5Attribute& attribute : attributes) attach(file, attribute);
    for (std::size_t i = 0; i < datasets_.size(); ++i) create(file, datasets_[i], rows_[i]);
    note(file.close());
    check();
    reserve(path_, fs::file_size(partial_name(path_)));
  }

  // Collective.
  void fill() {
    if (comm_.size() > 1) note(H5Pset_fapl_mpio(access_, comm_.raw(), MPI_INFO_NULL));
    Id file(note(H5Fopen(partial_name(path_).c_str(), H5F_ACC_RDWR, access_)));
    comm_.together([&] { check(); });
    for (std::size_t i = 0; i < datasets_.size(); ++i) write(file, datasets_[i], rows_[i]);
    note(file.close());
    comm_.together([&] { check(); });
  }

 private:
  template <class Status>
  Status note(Status status) {
    if (status < 0 && failure_.empty()) {
      const H5E_walk2_t keep_innermost = [](unsigned, const H5E_error2_t* error, void* text) {
        *static_cast<std::string*>(text) = error->desc;
        return 1;
      };
      H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_innermost, &failure_);
      failure_ = "is the disk full? HDF5 says: " + failure_;
    }
    return status;
  }

  void check() const {
    if (!failure_.empty()) fail_to_write(path_, failure_);
  }

  void attach(hid_t object, const Hdf5Attribute& attribute) {
    const auto put = [&](hid_t type, const void* value) {
      const Id space(H5Screate(H5S_SCALAR));
      const Id id(
          note(H5Acreate2(object, attribute.name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT)));
      note(H5Awrite(id, type, value));
    };
    if (const auto* text = std::get_if<std::string>(&attribute.value)) {
      const Id type(H5Tcopy(H5T_C_S1));
      note(H5Tset_size(type, text->size() + 1));
      note(H5Tset_cset(type, H5T_CSET_UTF8));
      put(type, text->c_str());
    } else if (const auto* number = std::get_if<double>(&attribute.value)) {
      put(H5T_NATIVE_DOUBLE, number);
    } else {
      put(H5T_NATIVE_INT, std::get_if<int>(&attribute.value));
    }
  }

  void create(hid_t file, const Hdf5Dataset& dataset, const Rows& rows) {
    const Id links(H5Pcreate(H5P_LINK_CREATE));
    note(H5Pset_create_intermediate_group(links, 1));
    const Id creation(H5Pcreate(H5P_DATASET_CREATE));
    note(H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
    note(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
    note(H5Pset_obj_track_times(creation, false));
    const Id space(space_of(dataset, rows.total));
    const Id id(note(H5Dcreate2(file, dataset.path.c_str(), type_of(dataset), space, links,
                                creation, H5P_DEFAULT)));
    for (const Hdf5Attribute& attribute : dataset.attributes) attach(id, attribute);
  }

  // A rank's rows are one run of bytes, so it writes them independently, and knows if that failed.
  void write(hid_t file, const Hdf5Dataset& dataset, const Rows& rows) {
    if (rows.total == 0) return;
    Id id(note(H5Dopen2(file, dataset.path.c_str(), H5P_DEFAULT)));
    if (rows.count > 0) {
      const std::array<hsize_t, 2> start{rows.first, 0};
      const std::array<hsize_t, 2> shape{rows.count, static_cast<hsize_t>(dataset.columns)};
      const Id in_file(space_of(dataset, rows.total));
      note(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, shape.data(),
                               nullptr));
      const Id in_memory(space_of(dataset, rows.count));
      const void* values =
          std::visit([](auto span) -> const void* { return span.data(); }, dataset.values);
      note(H5Dwrite(id, type_of(dataset), in_memory, in_file, H5P_DEFAULT, values));
    }
    note(id.close());
  }

  Communicator comm_;
  fs::path path_;
  std::span<const Hdf5Dataset> datasets_;
  std::vector<Rows> rows_;
  Id access_{H5Pcreate(H5P_FILE_ACCESS)};
  std::string failure_;
};

void require(bool is_whole, const fs::path& path) {
  if (!is_whole)
    Origin{path.string()}.fail("this file is damaged, or is not one that backheat wrote");
}

hid_t open_to_read(const fs::path& path) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const Id access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_file_locking(access, false, true);
  return H5Fopen(path.c_str(), H5F_ACC_RDONLY, access);
}

}  // namespace

int read_hdf5_format(const fs::path& path) {
  const Id file(open_to_read(path));
  const Id attribute(H5Aopen(file, "format", H5P_DEFAULT));
  int format = 0;
  require(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute))) == 1 &&
              H5Aread(attribute, H5T_NATIVE_INT, &format) >= 0,
          path);
  return format;
}

bool hdf5_has(const fs::path& path, const std::string& object) {
  const Id file(open_to_read(path));
  return H5Lexists(file, object.c_str(), H5P_DEFAULT) > 0;
}

std::vector<double> read_hdf5_share(const fs::path& path, const std::string& dataset, int index,
                                    int count) {
  const Id file(open_to_read(path));
  const Id id(H5Dopen2(file, dataset.c_str(), H5P_DEFAULT));
  const Id in_file(H5Dget_space(id));
  const int axes = H5Sget_simple_extent_ndims(in_file);
  require(axes == 1 || axes == 2, path);
  std::array<hsize_t, 2> shape{0, 1};
  H5Sget_simple_extent_dims(in_file, shape.data(), nullptr);
  require(static_cast<double>(shape[0]) * static_cast<double>(shape[1]) <=
              static_cast<double>(fs::file_size(path)),
          path);
  const std::array<hsize_t, 2> start{shape[0] * index / count, 0};
  shape[0] = shape[0] * (index + 1) / count - start[0];
  std::vector<double> values(shape[0] * shape[1]);
  if (values.empty()) return values;
  const Id in_memory(H5Screate_simple(axes, shape.data(), nullptr));
  require(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, shape.data(),
                              nullptr) >= 0 &&
              H5Dread(id, H5T_NATIVE_DOUBLE, in_memory, in_file, H5P_DEFAULT, values.data()) >= 0,
          path);
  return values;
}

void write_hdf5(Communicator comm, const fs::path& path, std::span<const Hdf5Attribute> attributes,
                std::span<const Hdf5Dataset> datasets, bool is_flushed) {
  try {
    Writer writer(comm, path, datasets);
    comm.on_root([&] { writer.lay_out(attributes); });
    writer.fill();
    comm.on_root([&] {
      if (is_flushed) flush_to_disk(partial_name(path));
      fs::rename(partial_name(path), path);
    });
  } catch (...) {
    std::error_code ignored;
    if (comm.is_root()) fs::remove(partial_name(path), ignored);
    throw;
  }
}

}  // namespace backheat
