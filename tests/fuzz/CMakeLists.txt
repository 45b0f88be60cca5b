# The parsers alone, built once more with libFuzzer's coverage and the sanitizers. tests/fuzz/run.sh drives them.
set(input ${PROJECT_SOURCE_DIR}/src/input)
file(GLOB parser_sources CONFIGURE_DEPENDS ${input}/schema/*.cpp ${input}/formats/*.cpp)
list(FILTER parser_sources EXCLUDE REGEX "surface_(faults|parting)")  # They read nothing.
add_executable(fuzz_parser parsers.cpp ${parser_sources} ${input}/borehole/linear_form.cpp
                           ${input}/borehole/point_array.cpp)
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
target_compile_options(fuzz_parser PRIVATE -O1 -gline-tables-only ${sanitizers})
target_compile_definitions(fuzz_parser PRIVATE _GLIBCXX_ASSERTIONS)
target_link_options(fuzz_parser PRIVATE ${sanitizers} -fuse-ld=bfd)  # gold warns of every sanitizer symbol.

# What the parsers call, but which reads no input.
set(support_sources base/log base/machine_list base/parallel model/chebyshev_box model/coil model/point_array model/real_head model/tms_coil
                    model/triangle_tree model/triangles)
list(TRANSFORM support_sources REPLACE "(.+)" "${PROJECT_SOURCE_DIR}/src/\\1.cpp")
add_library(fuzz_support OBJECT ${support_sources})
target_include_directories(fuzz_support PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_include_directories(fuzz_support SYSTEM PUBLIC ${NIFTI_INCLUDE_DIR})
target_link_libraries(fuzz_support PUBLIC MPI::MPI_CXX fmt::fmt Eigen3::Eigen)
target_link_libraries(fuzz_parser PRIVATE fuzz_support tomlplusplus::tomlplusplus ZLIB::ZLIB)
