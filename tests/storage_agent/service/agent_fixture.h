#pragma once

#include <memory>

#include "storage_agent/service/disk_agent.h"
#include "tests/storage_agent/store/store_fixture.h"

namespace ropewalk {

// Lets a test change, fail or hold up each op on its way to a device.
class MeddlingDevice final : public Device {
 public:
  enum class Fate { kDone, kFailed, kHeld };

  explicit MeddlingDevice(Device& device) : device_(device) {}

  uint64_t size_bytes() const override { return device_.size_bytes(); }
  void Wake() override {}
  void Submit(DeviceOp op) override {
    const Fate fate = meddle(op);
    if (fate == Fate::kFailed)
      failed_.push_back({op.tag, absl::InternalError("Input/output error")});
    if (fate == Fate::kDone) device_.Submit(std::move(op));
  }
  std::vector<DeviceResult> Wait(absl::Time until) override {
    return failed_.empty() ? device_.Wait(until) : std::exchange(failed_, {});
  }

  std::function<Fate(DeviceOp&)> meddle = [](DeviceOp& /*op*/) { return Fate::kDone; };

 private:
  Device& device_;
  std::vector<DeviceResult> failed_;
};

// A real agent on a modelled disk. Each call runs it until it has answered, or for a modelled
// minute.
struct ModelledAgent {
  ModelledAgent() { Restart(); }

  void Restart() {
    agent.reset();
    EXPECT_OK(disk.Mount());
    device = std::make_unique<MeddlingDevice>(disk.device);
    agent =
        std::make_unique<DiskAgent>(*device, disk.clock, disk.superblock, *std::move(disk.store),
                                    Policy::kMcQos, std::make_shared<BufferPool>(), metrics);
  }

  bool RunUntil(const std::function<bool()>& done) {
    const absl::Time limit = disk.clock.Now() + absl::Minutes(1);
    while (!done() && disk.clock.Now() < limit)
      agent->Step(disk.clock.Now() + absl::Milliseconds(250));
    return done();
  }

  template <typename Result = absl::Status, typename Begin>
  Result Await(Begin begin) {
    const auto result = std::make_shared<std::optional<Result>>();
    begin([result](Result given) { *result = std::move(given); });
    return RunUntil([&] { return result->has_value(); }) ? **result
                                                         : absl::DeadlineExceededError("no answer");
  }

  absl::Status Write(BlockKey key, const absl::Cord& bytes, bool replace = false) {
    return Await([&](auto done) {
      agent->Write(key, bytes, {.request_class = RequestClass::kWnn, .replace = replace}, done);
    });
  }
  absl::Status Sync(ObjectId object, uint64_t blocks) {
    return Await([&](auto done) { agent->Sync(object, blocks, done); });
  }
  absl::StatusOr<absl::Cord> Read(BlockKey key, uint64_t length) {
    return Await<absl::StatusOr<absl::Cord>>(
        [&](auto done) { agent->Read(key, 0, length, {}, done); });
  }
  absl::Status Label(ObjectId object, const std::string& label, uint64_t revision) {
    wire::WriteLabelsRequest request;
    request.mutable_mark()->set_revision(revision);
    wire::StoredLabel& stored = *request.add_entries()->mutable_label();
    stored.set_object_id(Raw(object));
    stored.set_label(label);
    return Await([&](auto done) { agent->WriteLabels(request, done); });
  }
  bool Delete(ObjectId object) {
    agent->Delete(object);
    bool deleted = false;
    return RunUntil([&] { return deleted = deleted || !Report().deleted_objects().empty(); });
  }
  wire::DiskReport Report() const {
    wire::DiskReport report;
    agent->Report(report);
    return report;
  }

  ModelledStore disk;
  Metrics metrics;
  std::unique_ptr<MeddlingDevice> device;
  std::unique_ptr<DiskAgent> agent;
};

}  // namespace ropewalk
