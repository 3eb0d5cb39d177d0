#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <utility>

#include "client/transfer/byte_source.h"
#include "server/broker/titles/live_title.h"

namespace ropewalk {

// The bytes of a title that is being recorded. Those that are in the title's tail when they are
// demanded are taken from there, and held until they are handed out. Earlier ones come from another
// source, which reads the disks. Used on the broker's loop.
class LiveTailSource final : public ByteSource {
 public:
  // The next stretch of a demand: either bytes from the tail, or a count of bytes from the disks.
  struct Supply {
    absl::Cord from_tail;
    uint64_t from_disks = 0;
  };
  using Supplies = std::deque<Supply>;

  // Returns the part of `demand` that must come from the disks, and appends to `supplies` where
  // each stretch of the whole will come from.
  static wire::Demand Divide(const LiveTitle& title, const wire::Demand& demand,
                             Supplies& supplies);

  // `disks` has been opened with the demand that Divide returned when it made `supplies`.
  LiveTailSource(std::shared_ptr<const LiveTitle> title, std::shared_ptr<ByteSource> disks,
                 Supplies supplies)
      : title_(std::move(title)), disks_(std::move(disks)), supplies_(std::move(supplies)) {}

  void Seek(wire::Demand demand, std::optional<absl::Time> origin) override;
  void Extend(const wire::Demand& more, absl::Time origin) override;
  absl::Cord Take(uint64_t most) override;
  std::optional<absl::Time> origin() const override { return disks_->origin(); }

 private:
  const std::shared_ptr<const LiveTitle> title_;
  const std::shared_ptr<ByteSource> disks_;
  Supplies supplies_;
};

}  // namespace ropewalk
