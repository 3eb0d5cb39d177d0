#pragma once

#include <string>

namespace ropewalk {

// The main function of a child process. `work` names the program to run, and is one of the
// constants in server/sandbox/process/child_process.h. Returns the exit status.
int RunMediaChild(const std::string& work);

}  // namespace ropewalk
