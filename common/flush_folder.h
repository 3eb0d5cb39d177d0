#pragma once

#include <string>

namespace ropewalk {

// Flushes the folder that holds `path`, so that making or renaming that file survives a power cut.
// Blocks. Returns false, with errno set, on failure.
[[nodiscard]] bool FlushFolderOf(const std::string& path);

}  // namespace ropewalk
