// Takes the place of tiff.cpp in a build without libtiff.
#include "input/data/recording.hpp"
#include "input/missing_library.hpp"
#include "parallel/error.hpp"

namespace backheat {

Recording open_tiff(const std::filesystem::path& file) {
  Origin{file.string()}.fail(
      missing_library("reading a TIFF image", "libtiff", "Export it as CSV or as a NumPy array"));
}

}  // namespace backheat
