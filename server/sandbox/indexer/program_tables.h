#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "server/sandbox/indexer/title_reader.h"

namespace ropewalk::media {

// Returns the TS packets of the first PAT, then those of the first section on each of `pmt_pids`.
// Returns an empty string if the start of the title lacks a PAT or has no PMT.
std::string FindProgramTables(TitleReader& title, const std::set<uint32_t>& pmt_pids);

}  // namespace ropewalk::media
