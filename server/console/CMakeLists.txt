ropewalk_library(ropewalk_console SOURCES assets.cc PUBLIC absl::strings)

# CMake downloads nothing: `./run` installs the packages, and without them there is no console.
file(GLOB esbuild CONFIGURE_DEPENDS node_modules/esbuild/bin/esbuild)
if(NOT esbuild)
  message(WARNING "The daemon will have no console. For one, run `npm ci` in server/console.")
  return()
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*)
set(folder "${CMAKE_CURRENT_BINARY_DIR}/bundle")
set(bundle "${folder}/index.html" "${folder}/main.js" "${folder}/style.css" "${folder}/icon.svg")
add_custom_command(
  OUTPUT ${bundle}
  COMMAND "${esbuild}" src/index.html src/main.ts src/style.css src/icon.svg --bundle --minify --format=esm
          --target=es2022 --loader:.html=copy --loader:.svg=copy --log-level=warning "--outdir=${folder}"
  DEPENDS ${sources} package-lock.json
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" VERBATIM)
set_source_files_properties(assets.cc PROPERTIES OBJECT_DEPENDS "${bundle}")
target_compile_definitions(ropewalk_console PRIVATE ROPEWALK_CONSOLE_FOLDER="${folder}")
# ccache cannot see what the assembler reads.
set_target_properties(ropewalk_console PROPERTIES CXX_COMPILER_LAUNCHER "")
