// What a daemon is told to do. Every setting is both an option and a key of the settings file.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "common/disk_cost.h"
#include "common/redundancy.h"
#include "common/units.h"
#include "storage_agent/scheduler/policy.h"

namespace ropewalk {

// A host and port, as in "127.0.0.1:7450".
struct Address {
  std::string host;
  int port = 0;

  std::string text() const { return host + ":" + std::to_string(port); }
};

// Each field is the option of the same name, which `ropewalkd --help` describes. One that is empty
// takes its default.
struct Settings {
  std::string data;
  std::vector<std::string> disks;
  std::optional<uint64_t> disk_size;
  Address grpc{"127.0.0.1", 7450};
  Address http{"127.0.0.1", 7480};
  std::optional<Address> advertise;
  bool mediator_role = true;
  bool agent_role = true;
  bool broker_role = true;
  std::string mediator;
  std::string etcd;
  std::optional<std::string> etcd_prefix;
  std::string etcd_tls;
  std::string tls;
  bool insecure = false;
  std::optional<uint64_t> max_sessions;
  std::optional<uint64_t> max_connections;
  std::optional<uint64_t> max_request_rate;
  std::optional<absl::Duration> drain_for;
  std::optional<DiskProfile> disk_model;
  Policy policy = Policy::kMcQos;
  bool use_io_uring = true;
  std::optional<uint64_t> memory;
  std::optional<ByteRate> link_rate;
  ByteRate bus_rate;  // Zero for no limit.
  std::optional<Redundancy> redundancy;
  std::optional<absl::Duration> rebuild_after;
  std::optional<absl::Duration> scrub_every;
  std::optional<absl::Duration> retain_for;
  std::optional<uint64_t> retain_size;
};

// How one setting is named, described and read.
struct Setting {
  enum class Values { kFlag, kOne, kRepeated, kCommaSeparated };

  const char* name;
  const char* value_name;
  Values values;
  const char* help;
  absl::Status (*apply)(const std::string& value, Settings& settings);

  // Parses the `given` values into `settings`, in place of what this setting held.
  absl::Status Apply(const std::vector<std::string>& given, Settings& settings) const;
};

// Returns every setting, in the order of --help.
absl::Span<const Setting> AllSettings();

// Reads a TOML file into `settings`. An error names the line.
absl::Status ReadSettingsFile(const std::string& path, Settings& settings);

// Makes the data directory if it is missing, and returns the path of `file` in it.
absl::StatusOr<std::string> InDataDirectory(const Settings& settings, const char* file);
inline constexpr char kCatalogFile[] = "catalog.db";
inline constexpr char kDefaultDiskFile[] = "disk.img";

inline constexpr char kDefaultEtcdPrefix[] = "/ropewalk/";

// Fails if the settings do not make sense together.
absl::Status CheckSettings(const Settings& settings);

}  // namespace ropewalk
