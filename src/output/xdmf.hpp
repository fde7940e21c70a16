#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "output/xdmf_grid.hpp"

namespace backheat {

/// The version of the index and of the HDF5 files that it names.
constexpr int fields_format = 1;

/// A field as the index describes it. A `source` is FILE:/PATH, with no character special to XML.
struct XdmfField {
  std::string name;
  std::string unit;
  int components = 1;
  bool nodal = false;
  std::string source;
};

struct XdmfGrid {
  std::string name;
  GridLayout layout;
  std::string connectivity_source;
  std::string coordinates_source;
  std::vector<XdmfField> fields;
};

/// An XDMF file that is replaced atomically at each step. One rank keeps it; nothing communicates.
class XdmfIndex {
 public:
  /// Keeps the steps of the series in `path` up to the time `keep_until`, and drops the rest.
  XdmfIndex(std::filesystem::path path, std::optional<double> keep_until);
  XdmfIndex(const XdmfIndex&) = delete;
  XdmfIndex& operator=(const XdmfIndex&) = delete;
  ~XdmfIndex();

  /// Of the steps in the series.
  const std::vector<double>& times() const { return times_; }

  /// Adds a step to the series. Its cost does not grow with the number of steps.
  void append(double time, std::span<const XdmfGrid> grids);
  /// Makes the file describe one steady state.
  void replace(std::span<const XdmfGrid> grids) const;

 private:
  void keep(const std::string& earlier, double until);
  std::filesystem::path spare() const;

  std::filesystem::path path_;
  std::vector<double> times_;
  std::string text_;            // the series without its closing tags
  std::size_t spare_size_ = 0;  // how much of text_ the spare copy holds
};

}  // namespace backheat
