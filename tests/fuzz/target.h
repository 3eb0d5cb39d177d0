// What each fuzz target defines.
#pragma once

#include <string>

namespace ropewalk {

// Must neither crash nor fail a check, whatever `input` is.
void Fuzz(const std::string& input);

}  // namespace ropewalk
