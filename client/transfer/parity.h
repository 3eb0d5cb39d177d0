#pragma once

// Converts between a stripe's bytes and its members' blocks. The bytes are dealt in turn to the K
// data members, and the parity members are Reed-Solomon over a Cauchy matrix. docs/disk-format.md
// gives the arithmetic. These are pure functions.

#include <optional>
#include <vector>

#include "absl/strings/cord.h"
#include "common/object_layout.h"

namespace ropewalk {

// Returns the block of each member, data first. The data members share the memory of `stripe`.
std::vector<absl::Cord> EncodeStripe(Redundancy redundancy, const absl::Cord& stripe);

// Returns what each member gets of `rows`, for an appended object. A row is one sector of each data
// member. `rows` is a whole number of them, and begins at `member_offset` in each member.
std::vector<absl::Cord> EncodeRows(Redundancy redundancy, uint64_t member_offset,
                                   const absl::Cord& rows);

// Returns `length` bytes of the object from `offset`, which lie in one stripe. `answers` has an
// entry for each member, and at least K of them hold the bytes that RangeInMembers names.
absl::Cord DecodeRange(const ObjectLayout& layout, uint64_t offset, uint64_t length,
                       const std::vector<std::optional<absl::Cord>>& answers);

}  // namespace ropewalk
