#pragma once

#include "input/data/recording.hpp"

// Where every data file is opened. Its content, not its name, picks the reader, and what was read
// is kept for the next sensor. `origin` is the key that names the file, if any. All throw
// InputError.
namespace backheat {

enum class FileKind { text, t3ster, workbook, npy, tiff, png, flir };

/// Text, if the file cannot be opened. Fails for a format that is known but not read.
FileKind kind_of_data_file(const std::filesystem::path& file);

/// A log or a table.
std::shared_ptr<const Sheet> read_sheet(const std::filesystem::path& file,
                                        const DataFormat& format = {}, const Origin& origin = {});

/// The frames of a binary image file. Null for text and workbooks, which have one.
std::shared_ptr<const Recording> open_recording(const std::filesystem::path& file);

/// One frame, cropped, and with gaps for its marks.
Image read_image(const std::filesystem::path& file, const DataFormat& format = {},
                 const Origin& origin = {}, PixelKind kind = PixelKind::temperatures,
                 std::size_t frame = 0);

}  // namespace backheat
