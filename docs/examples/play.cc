// Plays a title to standard output with the C++ library, from whichever broker is there.
//
//   play HOST:PORT[,...] TITLE FORMAT
#include <iostream>

#include "client/library/client.h"

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const auto print = [](absl::string_view bytes) {
    return std::cout << bytes << std::flush ? absl::OkStatus() : absl::AbortedError("cannot write");
  };
  const absl::Status status =
      ropewalk::StartPlay({argv[1]}, {.title = argv[2], .format = argv[3]}, print)->Wait();
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
