#include "server/daemon/command_line.h"

int main(int argc, char** argv) { return ropewalk::RunDaemonCommandLine(argc, argv); }
