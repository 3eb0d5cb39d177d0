// The mediator's RPCs about names. Thread-safe; calls may block.
#pragma once

#include "mediator/service/jobs.h"
#include "mediator/service/scribe.h"

namespace ropewalk {

class Titles {
 public:
  // All of these outlive it.
  Titles(Catalog& catalog, Collector& collector, Jobs& jobs, Scribe& scribe)
      : catalog_(catalog), collector_(collector), jobs_(jobs), scribe_(scribe) {}

  absl::StatusOr<wire::FoundTitle> Publish(const wire::PublishRequest& request);
  absl::StatusOr<wire::FoundTitle> Find(const v1::DescribeRequest& request);
  absl::StatusOr<v1::ListResponse> List(const v1::ListRequest& request);
  absl::StatusOr<v1::Title> Rename(const v1::RenameRequest& request);
  absl::StatusOr<v1::RemoveResponse> Remove(const v1::RemoveRequest& request);

 private:
  absl::StatusOr<wire::FoundTitle> Describe(const wire::TitleRecord& stored);
  absl::Status CheckIsNotBeingRecorded(const std::string& name);
  // After a change: has the disks record it, and then delete what it has loosened.
  absl::Status Collect(const absl::StatusOr<Catalog::Loosened>& loosened);

  Catalog& catalog_;
  Collector& collector_;
  Jobs& jobs_;
  Scribe& scribe_;
};

}  // namespace ropewalk
