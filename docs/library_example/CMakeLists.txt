cmake_minimum_required(VERSION 3.18)
project(skull_sweep LANGUAGES CXX)

find_package(equipot 0.1 REQUIRED)
add_executable(skull_sweep skull_sweep.cpp)
target_link_libraries(skull_sweep PRIVATE equipot::equipot)
