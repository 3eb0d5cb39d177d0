#include "client/cli/command_line.h"

int main(int argc, char** argv) { return ropewalk::cli::RunCommandLine(argc, argv); }
