#pragma once

namespace ropewalk::cli {

// Runs the `ropewalk` command. Returns its exit status: 0 for success, 1 for an error, 2 for wrong
// usage, or 75 if the job was not admitted.
int RunCommandLine(int argc, char** argv);

}  // namespace ropewalk::cli
