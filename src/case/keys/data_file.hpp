#pragma once

#include "case/types.hpp"

namespace backheat {

/// A heading, a glob, or a number from 1.
Type<std::string> column_name();
/// The keys that say how to read a log or a table.
void declare_data_format(Keys& keys, DataFile& data);
/// The keys of `data_file` and their checks, for a table that has more keys besides. They also
/// set `data.origin`.
void declare_data_file(Keys& keys, DataFile& data);
/// { file = ... }: a log, an image or a sequence of images.
Type<DataFile> data_file();

}  // namespace backheat
