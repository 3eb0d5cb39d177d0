#pragma once

namespace ropewalk::cli {

// The `ropewalk` command. Returns its exit status.
int RunCommandLine(int argc, char** argv);

}  // namespace ropewalk::cli
