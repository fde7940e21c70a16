# What `cmake --install` installs, and the Debian package that `cpack` makes of it.
set(data ${CMAKE_INSTALL_DATADIR}/backheat)

# The installed program finds a PETSc or a Gmsh of one's own without LD_LIBRARY_PATH.
if(NOT DEFINED CMAKE_INSTALL_RPATH_USE_LINK_PATH)
  set_target_properties(backheat PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()
install(TARGETS backheat)

# `backheat new` looks for the examples relative to the program, in a build tree too.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
foreach(folder inputs meshes)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_BINARY_DIR}/examples/${folder} SYMBOLIC)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/${folder} DESTINATION ${data}/examples
          PATTERN results EXCLUDE)
endforeach()

install(PROGRAMS ../tools/view ../tools/figure DESTINATION ${data}/tools)
install(FILES ../tools/paraview_scene.py DESTINATION ${data}/tools)
install(DIRECTORY ../docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ../README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)

# The program prints these itself, so they cannot fall behind it.
function(install_printed command name destination)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/${name})
  if(name MATCHES "\\.gz$")
    set(filter "COMMAND gzip -9n")
  endif()
  install(CODE "execute_process(COMMAND \"$<TARGET_FILE:backheat>\" ${command} ${filter}
                                OUTPUT_FILE \"${file}\" COMMAND_ERROR_IS_FATAL ANY)")
  install(FILES ${file} DESTINATION ${destination})
endfunction()
install_printed(manual backheat.1.gz ${CMAKE_INSTALL_MANDIR}/man1)
install_printed(completion backheat ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install_printed(schema case.schema.json ${data})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The backheat project" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "Simulates heat conduction on many cores, and finds unknown sources, fluxes,
resistances and properties from measured temperatures, with error bars.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# The libraries are read from the program. Open MPI needs its launcher even for one rank.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenblas0-serial)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, gmsh, paraview, python3-paraview")
include(CPack)
