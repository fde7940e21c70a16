find_path(UDUNITS_INCLUDE_DIR udunits2.h PATH_SUFFIXES udunits2 REQUIRED)
find_library(UDUNITS_LIBRARY udunits2 REQUIRED)
find_package(Iconv REQUIRED)
find_package(PNG REQUIRED)
find_package(EXPAT REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)

backheat_layer(input USES algebra
               LIBRARIES ${UDUNITS_LIBRARY} Iconv::Iconv PNG::PNG EXPAT::EXPAT
                         PkgConfig::LIBZIP nlohmann_json::nlohmann_json)
backheat_optional(backheat_input TIFF LINKS TIFF::TIFF
                  SOURCES data/tiff.cpp INSTEAD data/without_tiff.cpp)
backheat_optional(backheat_input UCHARDET LINKS PkgConfig::UCHARDET
                  SOURCES code_page.cpp INSTEAD without_uchardet.cpp)
target_include_directories(backheat_input SYSTEM PRIVATE ${UDUNITS_INCLUDE_DIR})
# Formulas run inside assembly, and their loops vectorise only with these.
set_source_files_properties(operations.cpp program.cpp PROPERTIES
                            COMPILE_OPTIONS "-fopenmp-simd;-ftree-vectorize;-fno-trapping-math")
