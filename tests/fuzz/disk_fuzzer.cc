// Superblocks and journals. The input is tried as it is, and as records with the right checksums.

#include "absl/strings/str_split.h"
#include "common/check.h"
#include "storage_agent/store/block_store.h"
#include "storage_agent/store/checksum.h"
#include "storage_agent/store/superblock.h"
#include "tests/fuzz/target.h"

namespace ropewalk {
namespace {

constexpr uint64_t kDiskBytes = 64 * kMiB;

// A disk of zeros, but for `bytes` at `offset`.
class Image final : public Device {
 public:
  Image(uint64_t offset, std::string bytes) : offset_(offset), bytes_(std::move(bytes)) {}

  uint64_t size_bytes() const override { return kDiskBytes; }
  void Submit(DeviceOp op) override {
    ROPEWALK_CHECK(op.kind == DeviceOp::Kind::kRead);
    for (const iovec& buffer : op.buffers) {
      char* const to = static_cast<char*>(buffer.iov_base);
      std::fill_n(to, buffer.iov_len, 0);
      if (op.offset >= offset_ && op.offset - offset_ < bytes_.size())
        bytes_.copy(to, buffer.iov_len, op.offset - offset_);
      op.offset += buffer.iov_len;
    }
    ROPEWALK_CHECK(op.offset <= kDiskBytes);
    results_.push_back({op.tag, absl::OkStatus()});
  }
  std::vector<DeviceResult> Wait(absl::Time /*until*/) override {
    return std::exchange(results_, {});
  }
  void Wake() override {}

 private:
  uint64_t offset_;
  std::string bytes_;
  std::vector<DeviceResult> results_;
};

}  // namespace

void Fuzz(const std::string& input) {
  // A whole journal area is read each time, so a small one is much quicker.
  const DiskGeometry geometry{kDiskBytes, 8 * kSectorBytes};
  std::string records;
  for (const absl::string_view body : absl::StrSplit(input, absl::MaxSplits("||", 4)))
    records += FrameRecord(body, 0);
  for (const std::string& bytes : {input, records}) {
    Image front(0, bytes);
    if (const auto superblock = ReadSuperblock(front); superblock.ok()) {
      ROPEWALK_CHECK(superblock->geometry.data_begin() < superblock->geometry.data_end());
      ROPEWALK_CHECK(superblock->geometry.disk_bytes <= kDiskBytes);
    }
    Image journal(geometry.JournalCopies(1)[0], bytes);
    BlockStore::Load(journal, {.geometry = geometry}).IgnoreError();
  }
}

}  // namespace ropewalk
