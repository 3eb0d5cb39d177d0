#include "common/units.h"

#include <random>

#include "absl/strings/str_format.h"

namespace ropewalk {

std::string HexId(uint64_t id) { return absl::StrFormat("%016x", id); }

uint64_t RandomId() {
  std::random_device entropy;
  return std::uniform_int_distribution<uint64_t>(1)(entropy);
}

}  // namespace ropewalk
