// The commands. Each uses only the public gRPC API, and prints its own result.
#pragma once

#include <cstdint>
#include <string>

#include <vector>
#include "absl/status/status.h"

namespace ropewalk::rpc {
class GrpcChannel;
}

namespace ropewalk::cli {

// What the command line said. A command reads the fields that it declares; rates, sizes, times and
// formats have been checked for their form, and are empty if not given.
struct Arguments {
  bool json = false;
  bool force = false;
  std::string name;
  std::string new_name;
  std::string file;
  std::string rate;
  std::string offset;
  std::string length;
  std::string from;
  std::string to;
  std::string format;
  std::string speed;
  bool preview = false;
  uint64_t job = 0;

  std::string source;
  std::string at;
  std::string duration;
  bool lossy = false;

  std::vector<std::string> clips;
  bool snap = false;
  std::string insert_at;
  std::string to_delete;
  std::string to_replace;
  std::string if_etag;
  std::string list;
  double frames_per_second = 0;
  std::vector<std::string> mappings;
  bool dry_run = false;

  std::string right;
};

using Command = absl::Status(rpc::GrpcChannel& server, const Arguments& arguments);

Command Put, Get;
Command List, Info, Move, Remove;
Command Play, Export, Plan;
Command Record, Edit;
Command Status, Jobs, Cancel;
Command SignUrl, CreateToken, ListTokens, RevokeToken;
Command ListDisks, DrainDisk, ResumeDisk, RemoveDisk, ScrubDisks;

}  // namespace ropewalk::cli
