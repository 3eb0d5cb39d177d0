// A formatted, mounted disk in memory, used in the order in which the agent uses one.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "storage_agent/device/modelled_device.h"
#include "storage_agent/store/block_store.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {

struct ModelledStore {
  explicit ModelledStore(uint64_t disk_bytes = 256 * kMiB);

  // As after a restart.
  absl::Status Mount();

  absl::Status Put(BlockKey key, const std::string& bytes);
  absl::StatusOr<std::string> Get(BlockKey key, uint64_t offset = 0,
                                  std::optional<uint64_t> length = std::nullopt);
  // Returns what it wrote to the journal.
  absl::StatusOr<JournalWrite> Commit();
  JournalWrite PutAndCommit(BlockKey key, const std::string& bytes);

  void Wipe(uint64_t offset, uint64_t length);

  ModelledClock clock;
  ModelledDevice device;
  Superblock superblock;
  std::optional<BlockStore> store;
};

// Fails the ops that `fails` picks and passes on the rest. For one op at a time.
class FaultyDevice final : public Device {
 public:
  FaultyDevice(Device& device, std::function<bool(const DeviceOp&)> fails)
      : device_(device), fails_(std::move(fails)) {}

  uint64_t size_bytes() const override { return device_.size_bytes(); }
  void Wake() override {}
  void Submit(DeviceOp op) override {
    failed_ = fails_(op);
    if (!failed_) device_.Submit(std::move(op));
  }
  std::vector<DeviceResult> Wait(absl::Time until) override {
    if (failed_) return {{0, absl::InternalError("Input/output error")}};
    return device_.Wait(until);
  }

 private:
  Device& device_;
  std::function<bool(const DeviceOp&)> fails_;
  bool failed_ = false;
};

inline BlockKey KeyOf(uint64_t object, uint64_t index = 0) { return {ObjectId{object}, index}; }

}  // namespace ropewalk
