#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "client/transfer/job_writer.h"
#include "server/broker/ingest/title_indexer.h"

namespace ropewalk {

// A title on its way in. If it is dropped before Finish has succeeded, it leaves no title and takes
// no space. Used on the broker's loop.
class Upload {
 public:
  // `indexer` outlives it.
  Upload(TitleIndexer& indexer, v1::PutHeader header, std::shared_ptr<JobWriter> writer)
      : indexer_(&indexer), header_(std::move(header)), writer_(std::move(writer)) {}

  // Adds the title's next bytes, and returns once there is room for more.
  Task<absl::Status> Append(absl::Cord bytes);
  // Makes the bytes durable, indexes them, and gives them their name. Given `if_etag`, it replaces
  // only a title that has that etag, and otherwise fails with FAILED_PRECONDITION.
  Task<absl::StatusOr<v1::Title>> Finish(std::string if_etag = "");

  std::shared_ptr<Seat> seat() const { return writer_->seat(); }

 private:
  TitleIndexer* indexer_;
  v1::PutHeader header_;
  std::shared_ptr<JobWriter> writer_;
  std::string head_;  // The first bytes, which show whether the title is media.
};

// Admits uploads. Used on the broker's loop.
class UploadOpener {
 public:
  // Both outlive it and its uploads.
  UploadOpener(DistributionAgent& agent, TitleIndexer& indexer)
      : agent_(agent), indexer_(indexer) {}

  // Opens an upload for the holder of `token`: at the header's rate, or in spare time if it has
  // none. Fails if the name is bad or taken, or with the mediator's refusal.
  Task<absl::StatusOr<Upload>> Open(v1::PutHeader header, uint64_t token);

 private:
  DistributionAgent& agent_;
  TitleIndexer& indexer_;
};

}  // namespace ropewalk
