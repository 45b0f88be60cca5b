# cmake --install, find_package(equipot) and the Debian package. The installed tree can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The program finds a site's libraries where they were when it was built.
set_target_properties(equipot PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS equipot DESTINATION bin)

# The program and the scripts find these by their place beside bin/.
install(DIRECTORY inputs jobs postprocess DESTINATION share/equipot USE_SOURCE_PERMISSIONS
        REGEX "/(__pycache__|\\.mypy_cache|equipot\\.egg-info|build\\.sh|local\\.sh|packages\\.sh)$" EXCLUDE)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)
foreach(command equipot-post equipot-convert)
  file(CREATE_LINK ../share/equipot/postprocess/${command} ${PROJECT_BINARY_DIR}/links/${command} SYMBOLIC)
endforeach()
file(CREATE_LINK ../share/equipot/jobs/submit.sh ${PROJECT_BINARY_DIR}/links/equipot-submit SYMBOLIC)
install(DIRECTORY ${PROJECT_BINARY_DIR}/links/ DESTINATION bin)
install(DIRECTORY docs DESTINATION share/doc/equipot)
install(FILES README.md CONTRIBUTING.md CITATION.cff DESTINATION share/doc/equipot)

# Replaces the imported targets in a list of libraries by their files.
function(equipot_library_files result)
  set(files "")
  foreach(item ${ARGN})
    string(REGEX REPLACE "^\\$<LINK_ONLY:(.*)>$" "\\1" item "${item}")
    if(NOT TARGET "${item}" OR item MATCHES "^(MPI::MPI_CXX|equipot_core|equipot_engine)$")
      list(APPEND files "${item}")
      continue()
    endif()
    get_target_property(type ${item} TYPE)
    if(NOT type STREQUAL INTERFACE_LIBRARY)
      get_target_property(file ${item} LOCATION)
      list(APPEND files "${file}")
    endif()
    get_property(needed TARGET ${item} PROPERTY INTERFACE_LINK_LIBRARIES)
    equipot_library_files(needed ${needed})
    list(APPEND files ${needed})
  endforeach()
  set(${result} ${files} PARENT_SCOPE)
endfunction()

# Our libraries are static. Once installed they name the very files that they were built against, so that a user's
# project need find nothing but MPI.
foreach(library equipot_api equipot_engine equipot_core)
  get_property(needed TARGET ${library} PROPERTY INTERFACE_LINK_LIBRARIES)
  equipot_library_files(files ${needed})
  list(TRANSFORM needed REPLACE "(.+)" "$<BUILD_INTERFACE:\\1>")
  list(TRANSFORM files REPLACE "^equipot_" "equipot::equipot_")
  list(TRANSFORM files REPLACE "(.+)" "$<INSTALL_INTERFACE:\\1>")
  set_property(TARGET ${library} PROPERTY INTERFACE_LINK_LIBRARIES ${needed} ${files})
endforeach()
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/equipot)
set_target_properties(equipot_api PROPERTIES EXPORT_NAME equipot)
install(TARGETS equipot_api equipot_engine equipot_core EXPORT equipot-targets
        ARCHIVE DESTINATION ${CMAKE_INSTALL_LIBDIR} INCLUDES DESTINATION include)
install(FILES include/equipot/equipot.h DESTINATION include/equipot)
install(FILES include/equipot/base/error.h include/equipot/base/stop.h DESTINATION include/equipot/base)
install(EXPORT equipot-targets NAMESPACE equipot:: DESTINATION ${package_folder})
write_basic_package_version_file(equipot-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/equipot-config.cmake ${PROJECT_BINARY_DIR}/equipot-config-version.cmake
        DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "equipot maintainers" CACHE STRING "The Debian package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION "Solves -div(sigma grad u) = f to a stated accuracy, on one core or a cluster.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, libopenblas0")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-h5py, python3-matplotlib, python3-scipy")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-mne, python3-nibabel, python3-paraview, xvfb, xauth, slurm-client")
include(CPack)
