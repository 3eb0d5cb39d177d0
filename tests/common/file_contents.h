#pragma once

#include <fstream>
#include <sstream>
#include <string>

namespace ropewalk {

inline std::string FileContents(const std::string& path) {
  std::ostringstream contents;
  contents << std::ifstream(path, std::ios::binary).rdbuf();
  return contents.str();
}

}  // namespace ropewalk
