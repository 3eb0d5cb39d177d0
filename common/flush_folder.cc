#include "common/flush_folder.h"

#include <fcntl.h>

#include <filesystem>

#include "common/descriptor.h"

namespace ropewalk {

bool FlushFolderOf(const std::string& path) {
  const Descriptor folder(
      open(std::filesystem::absolute(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC));
  return fsync(folder.get()) == 0;
}

}  // namespace ropewalk
