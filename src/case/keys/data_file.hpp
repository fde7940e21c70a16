#pragma once

#include "case/types.hpp"

namespace backheat {

/// A heading, a glob, or a number from 1.
Type<std::string> column_name();
/// The keys that say how to read a log or a table.
void declare_data_format(Keys& keys, DataFile& data);
/// { file = ... }: a log, an image or a sequence of images.
Type<DataFile> data_file();

}  // namespace backheat
