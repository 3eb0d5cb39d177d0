#pragma once

// Between a stripe's bytes and its members' blocks: dealing, and Reed-Solomon parity over a Cauchy
// matrix. docs/disk-format.md gives the arithmetic. Pure.

#include <optional>
#include <vector>

#include "absl/strings/cord.h"
#include "common/object_layout.h"

namespace ropewalk {

// The block of each member. Data members share the stripe's memory.
std::vector<absl::Cord> EncodeStripe(Redundancy redundancy, const absl::Cord& stripe);

// For an appended object: what each member gets of whole rows that begin at `member_offset`.
std::vector<absl::Cord> EncodeRows(Redundancy redundancy, uint64_t member_offset,
                                   const absl::Cord& rows);

// `length` bytes of the object from `offset`, which lie in one stripe. `parts` has an entry for
// each member, and at least K of them hold what RangeInMembers asks for.
absl::Cord DecodeRange(const ObjectLayout& layout, uint64_t offset, uint64_t length,
                       const std::vector<std::optional<absl::Cord>>& parts);

}  // namespace ropewalk
