// `ropewalkd demo`: a server on modelled disks, with titles, a live feed, and controls at /demo.
#include <cstdlib>
#include <filesystem>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/values.h"
#include "server/daemon/daemon.h"
#include "server/demo/crowd.h"
#include "server/demo/studio.h"
#include "server/http/responses.h"
#include "server/tools/tool.h"
#include "storage_agent/simulation/disk_models.h"

namespace ropewalk {
namespace {

constexpr int kDemoDisks = 5;
// Slow enough for a laptop to fill them with viewers, and fast enough to record on.
constexpr ByteRate kDemoDiskRate = ByteRate::BytesPerSecond(50e6);
constexpr uint64_t kMostDemoEditors = 8;

class Demo final : public DaemonExtension {
 public:
  void PrepareDisks(std::vector<DiskOptions>& disks) override {
    for (const DiskOptions& disk : disks) broken_.push_back(disk.pace->broken);
  }

  void Begin(const BrokerAccess& broker) override {
    absl::PrintF("The console is at %s/ while titles are being made. Ctrl-C ends the demo.\n",
                 broker.http_origin);
    std::fflush(stdout);
    studio_.emplace(broker.grpc_address, [this, broker] {
      broker.agent.loop().mailbox().Post(
          [this, broker] { crowd_.emplace(broker, demo::Studio::Titles()); });
    });
  }

  Task<absl::Status> Serve(http::Request& request) override {
    if (request.exchange.method() == "POST") CO_RETURN_IF_ERROR(ApplyControls(request.target));
    std::vector<const char*> failed;
    failed.reserve(broken_.size());
    for (const auto& broken : broken_) failed.push_back(*broken ? "true" : "false");
    const std::string state = absl::StrFormat(
        R"({"ready": %s, "viewers": %d, "refused": %d, "editors": %d, "failed": [%s]})",
        crowd_ ? "true" : "false", crowd_ ? crowd_->viewers() : 0, crowd_ ? crowd_->refused() : 0,
        crowd_ ? crowd_->editors() : 0, absl::StrJoin(failed, ", "));
    co_return co_await http::RespondWith(request.exchange, "application/json", absl::Cord(state));
  }

  absl::Status Fault() override { return studio_ ? studio_->fault() : absl::OkStatus(); }
  void Stop() override { studio_.reset(); }

 private:
  absl::Status ApplyControls(const http::Target& target) {
    RETURN_IF_ERROR(target.AllowOnly({"add-viewers", "remove-viewers", "editors", "fail", "heal"}));
    if (!crowd_) return absl::UnavailableError("the titles are still being made");
    for (const auto& [name, text] : target.query) {
      const bool names_a_disk = name == "fail" || name == "heal";
      const absl::StatusOr<uint64_t> count =
          CountBetween(names_a_disk ? 1 : 0, names_a_disk        ? kDemoDisks
                                             : name == "editors" ? kMostDemoEditors
                                                                 : 1000)(text);
      RETURN_IF_ERROR(InContext(name, count.status()));
      if (names_a_disk) *broken_[*count - 1] = name == "fail";
      if (name == "editors") crowd_->SetEditors(static_cast<int>(*count));
      if (name == "add-viewers") crowd_->AddViewers(static_cast<int>(*count));
      if (name == "remove-viewers") crowd_->SendViewersAway(static_cast<int>(*count));
    }
    return absl::OkStatus();
  }

  std::vector<std::shared_ptr<std::atomic<bool>>> broken_;
  std::optional<demo::Studio> studio_;
  std::optional<demo::Crowd> crowd_;  // Used on the loop.
};

absl::Status RunDemo(const ToolArguments& arguments) {
  const Settings& given = arguments.settings();
  if (!given.disks.empty() || !given.data.empty() || !given.etcd.empty() ||
      !given.mediator.empty() || !given.tls.empty())
    return absl::InvalidArgumentError(
        "the demo makes its own disks and catalog; it takes --http, --grpc and --insecure");
  const char* const temporary = std::getenv("TMPDIR");
  std::string folder =
      absl::StrCat(temporary != nullptr ? temporary : "/var/tmp", "/ropewalk-demo-XXXXXX");
  if (mkdtemp(folder.data()) == nullptr) return ErrnoStatus("cannot make " + Quoted(folder));

  Settings settings{.data = folder,
                    .disk_size = 2 * kGiB,
                    .grpc = given.grpc,
                    .http = given.http,
                    .insecure = given.insecure};
  for (int number = 1; number <= kDemoDisks; ++number)
    settings.disks.push_back(absl::StrCat(folder, "/disk", number));
  settings.disk_model = DiskCost(sim::Nearline().profile).LimitedTo(kDemoDiskRate).profile();
  settings.rebuild_after = absl::InfiniteDuration();
  Demo demo;
  const absl::Status status = RunDaemon(settings, [&] { return settings; }, &demo);
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
  return status;
}

}  // namespace

Tool DemoTool() {
  return {"demo",
          "Show the idea: five modelled disks, titles, a live feed, and controls in the console",
          {},
          RunDemo,
          {},
          true};
}

}  // namespace ropewalk
