pkg_check_modules(fuse REQUIRED IMPORTED_TARGET fuse3)
ropewalk_program(spindle SOURCES rig/spindle.cc LIBRARIES PkgConfig::fuse Threads::Threads)
ropewalk_program(admission_benchmark
  SOURCES admission_benchmark.cc LIBRARIES ropewalk_admission benchmark::benchmark_main)
set_target_properties(spindle admission_benchmark
  PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests/bin")
add_custom_target(benchmarks DEPENDS spindle admission_benchmark)
