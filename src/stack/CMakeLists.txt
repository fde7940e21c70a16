pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)
backheat_layer(stack USES observe LIBRARIES PkgConfig::FFTW)
# Its loops over modes and cells are plain, and -O2 alone does not vectorise them.
target_compile_options(backheat_stack PRIVATE $<$<CXX_COMPILER_ID:GNU>:-ftree-vectorize>)
