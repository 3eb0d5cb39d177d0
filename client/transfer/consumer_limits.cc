#include "client/transfer/consumer_limits.h"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace ropewalk {
namespace {

enum class CgroupVersion { kV1, kV2 };

// Returns no lines if the file cannot be read.
std::vector<std::string> LinesOfFile(const std::string& path) {
  std::vector<std::string> lines;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

bool ListsMemoryController(absl::string_view list) {
  return absl::StrContains(absl::StrCat(",", list, ","), ",memory,");
}

// Returns the path of this process's cgroup in the hierarchy that controls memory.
std::optional<std::string> OwnCgroup(const std::string& root, CgroupVersion version) {
  for (const std::string& line : LinesOfFile(root + "/proc/self/cgroup")) {
    // A line is "NUMBER:CONTROLLERS:PATH", and v2 names no controllers.
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() == 3 &&
        (version == CgroupVersion::kV2 ? fields[1].empty() : ListsMemoryController(fields[1])))
      return fields[2];
  }
  return std::nullopt;
}

// Returns the folders of this process's cgroup and of those ancestors that are mounted.
std::vector<std::string> CgroupFolders(const std::string& root, CgroupVersion version) {
  std::vector<std::string> folders;
  const std::optional<std::string> own = OwnCgroup(root, version);
  if (!own) return folders;
  for (const std::string& line : LinesOfFile(root + "/proc/self/mountinfo")) {
    // A line is "ID PARENT DEVICE SUBTREE MOUNT_POINT ... - TYPE SOURCE OPTIONS".
    const std::vector<std::string> fields = absl::StrSplit(line, ' ');
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    if (version == CgroupVersion::kV2 ? type != "cgroup2"
                                      : type != "cgroup" || !ListsMemoryController(fields.back()))
      continue;
    // A container often has only its own subtree mounted.
    absl::string_view below = *own;
    if (!absl::ConsumePrefix(&below, absl::StripSuffix(fields[3], "/")) ||
        !(below.empty() || below.front() == '/'))
      continue;
    folders.push_back(root + fields[4]);
    for (const absl::string_view name : absl::StrSplit(below, '/', absl::SkipEmpty()))
      folders.push_back(absl::StrCat(folders.back(), "/", name));
  }
  return folders;
}

}  // namespace

std::optional<uint64_t> CgroupMemoryLimit(const std::string& root) {
  std::optional<uint64_t> lowest;
  const auto read = [&](const std::string& path) {
    const std::vector<std::string> lines = LinesOfFile(path);
    uint64_t bytes = 0;
    // For no limit v2 has "max", and v1 a number beyond any machine's memory.
    if (!lines.empty() && absl::SimpleAtoi(lines.front(), &bytes))
      lowest = std::min(bytes, lowest.value_or(bytes));
  };
  for (const std::string& folder : CgroupFolders(root, CgroupVersion::kV2)) {
    read(folder + "/memory.max");
    read(folder + "/memory.high");  // Beyond this the kernel stalls the process.
  }
  for (const std::string& folder : CgroupFolders(root, CgroupVersion::kV1))
    read(folder + "/memory.limit_in_bytes");
  return lowest;
}

uint64_t DefaultMemoryBytes(const std::string& root) {
  const auto physical = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return std::min(physical, CgroupMemoryLimit(root).value_or(physical)) / 2;
}

}  // namespace ropewalk
