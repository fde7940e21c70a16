#pragma once

// The first touch of a page can cost more than all the arithmetic that is done on it, above all in
// a virtual machine. These calls are hints to glibc, and do nothing elsewhere.
namespace backheat {

/// Makes this process keep the memory that it frees, for its next arrays.
void keep_freed_memory();
/// Gives back what it has kept so far.
void release_freed_memory();

/// Asks for large pages under about the next so many bytes that this process allocates. It takes
/// addresses, not memory.
void expect_memory(double bytes);

}  // namespace backheat
