#include "tests/support/scratch_directory.h"

#include "common/units.h"

namespace ropewalk {

ScratchDirectory::ScratchDirectory()
    : path_(std::filesystem::temp_directory_path() / ("ropewalk-test-" + HexId(RandomId()))) {
  std::filesystem::create_directory(path_);
}

ScratchDirectory::~ScratchDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace ropewalk
