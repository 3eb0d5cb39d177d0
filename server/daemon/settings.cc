#include "server/daemon/settings.h"

#include <filesystem>
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/values.h"
#include "storage_agent/simulation/disk_models.h"

namespace ropewalk {
namespace {

constexpr uint64_t kLeastMemoryBytes = 128 * kMiB;

absl::StatusOr<Address> ParseAddress(absl::string_view text) {
  const size_t colon = text.rfind(':');
  Address address{std::string(text.substr(0, colon))};
  if (colon == absl::string_view::npos || colon == 0 ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > 65535) {
    return absl::InvalidArgumentError(Quoted(text) + " is not HOST:PORT");
  }
  return address;
}

absl::StatusOr<std::string> ParsePath(const std::string& text) {
  if (text.empty() || text.find('\0') != std::string::npos)
    return absl::InvalidArgumentError(Quoted(text) + " is not a path");
  return text;
}

template <auto Member, auto Parse>
absl::Status Assign(const std::string& value, Settings& settings) {
  ASSIGN_OR_RETURN(settings.*Member, Parse(value));
  return absl::OkStatus();
}

absl::Status AddDisk(const std::string& value, Settings& settings) {
  ASSIGN_OR_RETURN(settings.disks.emplace_back(), ParsePath(value));
  return absl::OkStatus();
}

absl::Status SetRoles(const std::string& value, Settings& settings) {
  settings.mediator_role = settings.agent_role = settings.broker_role = false;
  for (const absl::string_view role : absl::StrSplit(value, ',')) {
    if (role != "mediator" && role != "agent" && role != "broker" && role != "all") {
      return absl::InvalidArgumentError(Quoted(role) +
                                        " is not a role; there are mediator, agent and broker");
    }
    settings.mediator_role |= role == "mediator" || role == "all";
    settings.agent_role |= role == "agent" || role == "all";
    settings.broker_role |= role == "broker" || role == "all";
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> ParseAddresses(const std::string& text) {
  for (const absl::string_view address : absl::StrSplit(text, ','))
    RETURN_IF_ERROR(ParseAddress(address).status());
  return text;
}

absl::StatusOr<bool> ParseIoMethod(const std::string& text) {
  if (text == "io_uring" || text == "pread") return text == "io_uring";
  return absl::InvalidArgumentError(Quoted(text) +
                                    " is not an I/O method; there are io_uring and pread");
}

absl::StatusOr<absl::Duration> ParsePeriod(const std::string& text) {
  if (text == "never") return absl::InfiniteDuration();
  ASSIGN_OR_RETURN(const TitleTime time, ParseTime(text));
  if (time.is_timecode || time.whole < absl::Seconds(1))
    return absl::InvalidArgumentError(Quoted(text) +
                                      " is not a time of a second or more, or \"never\"");
  return time.whole;
}

// "never" could mean either thing.
absl::StatusOr<absl::Duration> ParseRetention(const std::string& text) {
  if (text == "never")
    return absl::InvalidArgumentError("give a time, or leave it out to keep every recording");
  return ParsePeriod(text);
}

absl::StatusOr<bool> ParseFlag(const std::string& text) {
  if (text == "true" || text == "false") return text == "true";
  return absl::InvalidArgumentError(Quoted(text) + " is not true or false");
}

absl::StatusOr<uint64_t> ParseCount(const std::string& text) {
  uint64_t count = 0;
  if (absl::SimpleAtoi(text, &count) && count > 0) return count;
  return absl::InvalidArgumentError(Quoted(text) + " is not a number above zero");
}

absl::StatusOr<std::string> ParseEtcdPrefix(const std::string& text) {
  if (text.size() < 3 || text.front() != '/' || text.back() != '/')
    return absl::InvalidArgumentError(Quoted(text) + " is not like /NAME/");
  return text;
}

absl::StatusOr<DiskProfile> ParseDiskModel(const std::string& text) {
  ASSIGN_OR_RETURN(sim::DiskModel model, sim::DiskModelNamed(text));
  return std::move(model.profile);
}

using enum Setting::Values;

constexpr Setting kSettings[] = {
    {"data", "DIR", kOne, "Catalog and default disk file (~/.local/state/ropewalk)",
     Assign<&Settings::data, ParsePath>},
    {"disk", "PATH", kRepeated,
     "A block device or a file; repeatable. A blank one is formatted, and one that holds anything "
     "else is refused",
     AddDisk},
    {"disk-size", "SIZE", kOne, "The size at which missing disk files are made",
     Assign<&Settings::disk_size, ParseSize>},
    {"redundancy", "K+M", kOne,
     "Data and parity members of new titles' stripes (what suits the number of disks)",
     Assign<&Settings::redundancy, ParseRedundancy>},
    {"rebuild-after", "TIME", kOne,
     "How long a disk may be offline before it is rebuilt on the others, or never (30s)",
     Assign<&Settings::rebuild_after, ParsePeriod>},
    {"scrub-every", "TIME", kOne,
     "How often each disk is read through and checked, or never (336h)",
     Assign<&Settings::scrub_every, ParsePeriod>},
    {"retain-for", "TIME", kOne,
     "Remove recordings that began longer ago than this, such as 30d (none is removed)",
     Assign<&Settings::retain_for, ParseRetention>},
    {"retain-size", "SIZE", kOne,
     "Remove the oldest recordings while all together are larger than this (none is removed)",
     Assign<&Settings::retain_size, ParseSize>},
    {"grpc", "HOST:PORT", kOne, "Where to serve gRPC (127.0.0.1:7450)",
     Assign<&Settings::grpc, ParseAddress>},
    {"http", "HOST:PORT", kOne, "Where to serve HTTP (127.0.0.1:7480)",
     Assign<&Settings::http, ParseAddress>},
    {"role", "ROLES", kCommaSeparated, "Any of mediator, agent and broker, with commas (all)",
     SetRoles},
    {"mediator", "HOST:PORT,...", kCommaSeparated, "Where a process without that role finds it",
     Assign<&Settings::mediator, ParseAddresses>},
    {"etcd", "HOST:PORT,...", kCommaSeparated,
     "The cluster's catalog and election; it also tells a process where the mediators are",
     Assign<&Settings::etcd, ParseAddresses>},
    {"etcd-prefix", "TEXT", kOne, "What this cluster's keys begin with (/ropewalk/)",
     Assign<&Settings::etcd_prefix, ParseEtcdPrefix>},
    {"etcd-tls", "DIR", kOne, "Speak TLS to etcd, with the ca.crt, node.crt and node.key in DIR",
     Assign<&Settings::etcd_tls, ParsePath>},
    {"tls", "DIR", kOne,
     "Speak only TLS, with this machine's folder from `ropewalkd certs`, and ask clients for "
     "tokens",
     Assign<&Settings::tls, ParsePath>},
    {"insecure", "", kFlag, "Listen beyond loopback although anyone there can then do anything",
     Assign<&Settings::insecure, ParseFlag>},
    {"max-sessions", "N", kOne, "The most admitted jobs that a broker takes (no limit)",
     Assign<&Settings::max_sessions, ParseCount>},
    {"max-connections", "N", kOne,
     "The most connections on each port, and open gRPC calls (10000, or what descriptors allow)",
     Assign<&Settings::max_connections, ParseCount>},
    {"max-request-rate", "N", kOne, "The most requests a second from one address (5000)",
     Assign<&Settings::max_request_rate, ParseCount>},
    {"drain-for", "TIME", kOne,
     "How long a broker that is told to stop waits for its jobs to end or move (not at all)",
     Assign<&Settings::drain_for, ParsePeriod>},
    {"disk-model", "NAME", kOne,
     "For trials: make each disk as slow as this model of the simulator",
     Assign<&Settings::disk_model, ParseDiskModel>},
    {"advertise", "HOST:PORT", kOne, "Where others reach this process (the gRPC address)",
     Assign<&Settings::advertise, ParseAddress>},
    {"policy", "NAME", kOne,
     "How each disk orders its requests: mc-qos (the default, which keeps the promise), scan-edf, "
     "scan-rt, edf, cscan, traffic-mixer, 2-queue or 3-queue",
     Assign<&Settings::policy, ParsePolicy>},
    {"io-method", "NAME", kOne, "io_uring or pread (io_uring, or pread where that is blocked)",
     Assign<&Settings::use_io_uring, ParseIoMethod>},
    {"memory", "SIZE", kOne,
     "The ceiling on a broker's buffers (half the machine's or cgroup's memory)",
     Assign<&Settings::memory, ParseSize>},
    {"link-rate", "RATE", kOne,
     "The most that admitted jobs may move to or from a broker or an agent (10Gbit)",
     Assign<&Settings::link_rate, ParseRate>},
    {"bus-rate", "RATE", kOne, "The most that this process's disks can move together (no limit)",
     Assign<&Settings::bus_rate, ParseRate>},
};

}  // namespace

absl::Span<const Setting> AllSettings() { return kSettings; }

absl::Status Setting::Apply(const std::vector<std::string>& given, Settings& settings) const {
  if ((values == kOne || values == kFlag) && given.size() != 1)
    return absl::InvalidArgumentError("it takes one value");
  if (values != kRepeated) {
    std::string value = absl::StrJoin(given, ",");
    if (values == kCommaSeparated) std::erase_if(value, absl::ascii_isspace);
    // These take words of ours, and the others the user's own paths and names.
    const absl::string_view kind = value_name;
    if (values == kFlag || kind == "NAME" || kind == "ROLES" || kind == "TIME")
      absl::AsciiStrToLower(&value);
    return apply(value, settings);
  }
  settings.disks.clear();
  for (const std::string& value : given) RETURN_IF_ERROR(apply(value, settings));
  return absl::OkStatus();
}

absl::StatusOr<std::string> InDataDirectory(const Settings& settings, const char* file) {
  namespace fs = std::filesystem;
  fs::path path = settings.data;
  if (path.empty()) {
    const char* state = std::getenv("XDG_STATE_HOME");
    const char* home = std::getenv("HOME");
    if (state == nullptr && home == nullptr)
      return absl::InvalidArgumentError("HOME is not set; give --data DIR");
    path = (state != nullptr ? fs::path(state) : fs::path(home) / ".local/state") / "ropewalk";
  }
  std::error_code error;
  fs::create_directories(path, error);
  if (error)
    return ErrnoStatus("cannot make the data directory " + Quoted(path.string()), error.value());
  return (path / file).string();
}

absl::Status CheckSettings(const Settings& settings) {
  if (settings.mediator_role && !settings.mediator.empty())
    return absl::InvalidArgumentError(
        "--mediator is for a process without that role; add --role agent or --role broker");
  if (!settings.mediator_role && settings.mediator.empty() && settings.etcd.empty())
    return absl::InvalidArgumentError(
        "a process without the mediator role needs --mediator HOST:PORT or --etcd HOST:PORT");
  if (settings.etcd.empty() && (settings.etcd_prefix || !settings.etcd_tls.empty()))
    return absl::InvalidArgumentError("--etcd-prefix and --etcd-tls need --etcd");
  if (!settings.broker_role && (settings.max_sessions || settings.drain_for))
    return absl::InvalidArgumentError("--max-sessions and --drain-for need the broker role");
  if (!settings.agent_role && settings.disk_model)
    return absl::InvalidArgumentError("--disk-model needs the agent role");
  if (!settings.agent_role && !settings.disks.empty())
    return absl::InvalidArgumentError("--disk needs the agent role");
  if (!settings.agent_role && !settings.bus_rate.is_zero())
    return absl::InvalidArgumentError("--bus-rate needs the agent role");
  if (!settings.agent_role && settings.scrub_every)
    return absl::InvalidArgumentError("--scrub-every needs the agent role");
  if (!settings.mediator_role && (settings.redundancy || settings.rebuild_after))
    return absl::InvalidArgumentError("--redundancy and --rebuild-after need the mediator role");
  if (!settings.mediator_role && (settings.retain_for || settings.retain_size))
    return absl::InvalidArgumentError("--retain-for and --retain-size need the mediator role");
  if (settings.memory.value_or(kLeastMemoryBytes) < kLeastMemoryBytes) {
    return absl::InvalidArgumentError("--memory must be at least " + FormatSize(kLeastMemoryBytes));
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
