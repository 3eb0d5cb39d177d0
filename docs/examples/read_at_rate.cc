// Reads a title to standard output at a reserved rate, with the C++ library.
//
//   read_at_rate HOST:PORT TITLE BITS_PER_SECOND
#include <cstdlib>
#include <iostream>

#include "client/library/client.h"

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const auto client = ropewalk::Client::Connect(argv[1]);
  absl::Status status = client.status();
  if (status.ok()) {
    const ropewalk::ReadJob job{.title = argv[2], .bits_per_second = std::strtod(argv[3], nullptr)};
    const auto transfer = (*client)->StartRead(job, [](absl::string_view bytes) {
      return std::cout << bytes ? absl::OkStatus() : absl::AbortedError("cannot write");
    });
    status = transfer->Wait();
  }
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
