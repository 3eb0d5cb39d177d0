# The vocabulary. Policy code links this and nothing else.
ropewalk_library(ropewalk_common
  SOURCES disk_cost.cc units.cc
  PUBLIC absl::btree absl::cord absl::flat_hash_map absl::flat_hash_set absl::status absl::statusor
         absl::str_format absl::strings absl::synchronization absl::time Threads::Threads)
