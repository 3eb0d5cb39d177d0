# What is installed, and the Debian package.
include(CMakePackageConfigHelpers)

install(TARGETS ropewalk ropewalkd RUNTIME DESTINATION bin)

# The client library, with the archives that it needs, in the order in which they link.
set(archives ropewalk_client ropewalk_roaming ropewalk_transfer ropewalk_transfer_policy
    ropewalk_async ropewalk_rpc ropewalk_observe ropewalk_common ropewalk_proto ropewalk_media_proto)
install(TARGETS ${archives} ARCHIVE DESTINATION lib/ropewalk)
install(FILES ../client/library/client.h DESTINATION include/ropewalk/client/library)
install(DIRECTORY ../proto/ropewalk/v1 DESTINATION include/ropewalk)
configure_file(package/RopewalkConfig.cmake.in RopewalkConfig.cmake @ONLY)
write_basic_package_version_file(RopewalkConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/RopewalkConfig.cmake"
              "${CMAKE_CURRENT_BINARY_DIR}/RopewalkConfigVersion.cmake" DESTINATION lib/cmake/Ropewalk)

find_package(Python3 REQUIRED)
set(manuals)
foreach(program ropewalk ropewalkd)
  set(manual "${CMAKE_CURRENT_BINARY_DIR}/${program}.1.gz")
  add_custom_command(
    OUTPUT "${manual}"
    COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/package/manual.py" $<TARGET_FILE:${program}> "${manual}"
    DEPENDS ${program} package/manual.py VERBATIM)
  list(APPEND manuals "${manual}")
  install(FILES package/completion.bash DESTINATION share/bash-completion/completions RENAME ${program})
endforeach()
add_custom_target(manuals ALL DEPENDS ${manuals})
install(FILES ${manuals} DESTINATION share/man/man1)
install(DIRECTORY ../docs cluster grafana prometheus DESTINATION share/doc/ropewalk USE_SOURCE_PERMISSIONS)

# These name /usr/bin and /etc, so only the package has them.
install(FILES package/ropewalk.toml DESTINATION /etc/ropewalk COMPONENT service EXCLUDE_FROM_ALL)
install(FILES package/ropewalk.service DESTINATION /lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME ropewalk)
set(CPACK_PACKAGE_CONTACT "The Ropewalk project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "video server whose admitted streams arrive on time")
set(CPACK_PACKAGE_DESCRIPTION "Stripes video over disks and machines, for playing, recording and editing.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION video)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS passwd)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ffmpeg)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "etcd-server, libgrpc++-dev, libisal-dev, libspdlog-dev, pkg-config, protobuf-compiler-grpc")
foreach(file conffiles postinst prerm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${CMAKE_CURRENT_SOURCE_DIR}/package/${file}")
endforeach()
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
