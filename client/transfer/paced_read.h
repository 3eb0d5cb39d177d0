// A range of a title's stored bytes, handed over at the rate that was reserved, or as fast as spare
// time allows. Used on the distribution agent's loop only.
#pragma once

#include <memory>
#include <utility>

#include "client/transfer/job_reader.h"

namespace ropewalk {

// An edit has none.
absl::Status CheckHasBytes(const wire::TitleRecord& title);

class PacedRead {
 public:
  // `title` is the one that `request` names.
  static Task<absl::StatusOr<PacedRead>> Open(DistributionAgent& agent,
                                              const wire::TitleRecord& title,
                                              const v1::GetRequest& request, uint64_t token = 0);

  // Gives no bytes only at the end.
  Task<absl::StatusOr<absl::Cord>> Next();

  bool finished() const { return reader_->finished(); }
  std::shared_ptr<Seat> seat() const { return reader_->seat(); }
  const std::shared_ptr<JobReader>& job() const { return reader_; }

 private:
  PacedRead(std::shared_ptr<JobReader> reader, ByteRate rate, absl::Time not_before)
      : reader_(std::move(reader)), rate_(rate), not_before_(not_before) {}

  std::shared_ptr<JobReader> reader_;
  ByteRate rate_;
  absl::Time not_before_;
};

}  // namespace ropewalk
