# Language level, warnings, and the faster tools where they are installed.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Debian's Abseil and gRPC are built with NDEBUG. Ropewalk's own checks (common/check.h) stay on.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# Most of a source file's compile time goes into the library headers and templates that it shares
# with its neighbours, so each target is compiled as one translation unit. Names in unnamed
# namespaces must therefore be unique within a target. The debug preset compiles file by file.
option(CMAKE_UNITY_BUILD "Compile each target as one translation unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# GCC 12 raises -Wrestrict and -Wmaybe-uninitialized inside correct uses of string and optional,
# and -Wsubobject-linkage because it takes the sources of a unity build for headers.
set(ROPEWALK_WARNINGS -Wall -Wextra -Werror -Wno-missing-field-initializers
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict -Wno-maybe-uninitialized -Wno-subobject-linkage>)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER "${CMAKE_COMMAND}" -E env
      "CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}" "${CCACHE}")
endif()

find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()
add_link_options(-Wl,--as-needed)

set(ROPEWALK_SANITIZE "" CACHE STRING "What to give -fsanitize")
if(ROPEWALK_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -DNDEBUG -fno-omit-frame-pointer")
  add_compile_options(-fsanitize=${ROPEWALK_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${ROPEWALK_SANITIZE})
  # Instrumented code sets off GCC's guesses, and Asio has fences that ThreadSanitizer cannot model.
  set(ROPEWALK_WARNINGS -w)
endif()
