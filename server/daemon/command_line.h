#pragma once

namespace ropewalk {

// The `ropewalkd` command. Returns its exit status.
int RunDaemonCommandLine(int argc, char** argv);

}  // namespace ropewalk
