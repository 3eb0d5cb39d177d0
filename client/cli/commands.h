// The subcommands of `ropewalk`. Each uses only the public gRPC API. command_line.cc declares their
// options, with the help that says what each means.
#pragma once

#include <cstdint>
#include <string>

#include <vector>
#include "absl/status/status.h"

namespace ropewalk::rpc {
class GrpcChannel;
}

namespace ropewalk::cli {

// What the command line said. A command reads only the fields for its own options. Rates, sizes,
// times and formats are empty if they were not given, and otherwise are known to parse.
struct Arguments {
  bool json = false;
  bool force = false;
  std::string name;  // A title, a token, a disk or a prefix, as the command requires.
  std::string new_name;
  std::string file;
  std::string rate;
  std::string offset;
  std::string length;
  std::string from;
  std::string to;
  std::string format;  // --format, or --route for `url`.
  std::string speed;
  bool preview = false;
  uint64_t job = 0;

  std::string source;
  std::string at;
  std::string duration;  // --for
  bool lossy = false;

  std::vector<std::string> clips;
  bool snap = false;
  std::string insert_at;
  std::string to_delete;   // --delete
  std::string to_replace;  // --replace
  std::string if_etag;
  std::string list;  // --from-list
  double frames_per_second = 0;
  std::vector<std::string> mappings;  // --map
  bool dry_run = false;

  std::string right;
};

// Carries out one subcommand against `server`, blocking until it is done, and prints its result.
// The caller prints the error, if there is one.
using Command = absl::Status(rpc::GrpcChannel& server, const Arguments& arguments);

Command Put, Get;
Command List, Info, Move, Remove;
Command Play, Export, Plan;
Command Record, Edit;
Command Status, Jobs, Cancel;
Command SignUrl, CreateToken, ListTokens, RevokeToken;
Command ListDisks, DrainDisk, ResumeDisk, RemoveDisk, ScrubDisks;

}  // namespace ropewalk::cli
