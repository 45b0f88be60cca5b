# The parsers alone, built once more with libFuzzer's coverage and the sanitizers. tests/fuzz/run.sh drives them.
set(parser_sources schema/document schema/document_parser schema/encoding schema/entry schema/text schema/units
                   formats/gmsh_file formats/las formats/nifti_file formats/records formats/scanner
                   formats/surface_file formats/table formats/table_builder head/montage borehole/linear_form
                   borehole/point_array)
list(TRANSFORM parser_sources REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/src/input/\\1.cpp")
add_executable(fuzz_parser parsers.cpp ${parser_sources})
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(fuzz_parser PRIVATE -O1 -gline-tables-only ${sanitizers})
target_compile_definitions(fuzz_parser PRIVATE _GLIBCXX_ASSERTIONS)
target_link_options(fuzz_parser PRIVATE ${sanitizers} -fuse-ld=bfd)  # gold warns of every sanitizer symbol.

# What the parsers call, but which reads no input.
add_library(fuzz_support OBJECT ${PROJECT_SOURCE_DIR}/src/base/log.cpp ${PROJECT_SOURCE_DIR}/src/model/point_array.cpp
                                ${PROJECT_SOURCE_DIR}/src/model/real_head.cpp)
target_include_directories(fuzz_support PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_include_directories(fuzz_support SYSTEM PUBLIC ${NIFTI_INCLUDE_DIR})
target_link_libraries(fuzz_support PUBLIC MPI::MPI_CXX fmt::fmt)
target_link_libraries(fuzz_parser PRIVATE fuzz_support tomlplusplus::tomlplusplus ZLIB::ZLIB)
