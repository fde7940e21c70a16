#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "parallel/error.hpp"

// The input files of the HotSpot simulator. `origin` is the key that names the file.
namespace backheat {

/// In metres.
struct FloorplanBlock {
  std::string name;
  double width = 0.0;
  double height = 0.0;
  double left = 0.0;
  double bottom = 0.0;
  int line = 0;
};

std::vector<FloorplanBlock> read_floorplan(const std::filesystem::path& file, const Origin& origin);

struct PowerTrace {
  std::vector<std::string> names;
  std::vector<std::vector<double>> powers;  ///< for each name, the watts in each row
};

PowerTrace read_power_trace(const std::filesystem::path& file, const Origin& origin);

}  // namespace backheat
