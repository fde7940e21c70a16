#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "parallel/communicator.hpp"

namespace backheat {

/// A text, or a number, that describes a file or a dataset.
struct Hdf5Attribute {
  std::string name;
  std::variant<std::string, double, int> value;
};

/// This rank's rows of a table. They follow those of the rank before, and may be none.
struct Hdf5Dataset {
  std::string path;  ///< as in /body/temperature; groups are made as needed
  int columns = 1;   ///< a table of one column is stored with one dimension
  std::variant<std::span<const double>, std::span<const std::int64_t>> values;
  std::vector<Hdf5Attribute> attributes;
};

/// Writes a file by MPI-IO, whole or not at all. All ranks give the same datasets and attributes,
/// each with its own values. A failure on any rank is one Error on all. One that `is_flushed` is on
/// the disk before it replaces another. Collective.
void write_hdf5(Communicator comm, const std::filesystem::path& path,
                std::span<const Hdf5Attribute> attributes, std::span<const Hdf5Dataset> datasets,
                bool is_flushed = false);

// Reading is not collective, and throws InputError if the file is damaged.
/// The file's `format` attribute.
int read_hdf5_format(const std::filesystem::path& path);
/// Whether the file has a group or a dataset of that path.
bool hdf5_has(const std::filesystem::path& path, const std::string& object);
/// Share `index` of `count` even shares of the rows of a dataset.
std::vector<double> read_hdf5_share(const std::filesystem::path& path, const std::string& dataset,
                                    int index, int count);

}  // namespace backheat
