// The mediator's RPCs about names. Thread-safe; calls may block.
#pragma once

#include "mediator/service/jobs.h"

namespace ropewalk {

class Titles {
 public:
  // All of these outlive it.
  Titles(Catalog& catalog, Collector& collector, Jobs& jobs)
      : catalog_(catalog), collector_(collector), jobs_(jobs) {}

  absl::StatusOr<wire::FoundTitle> Publish(const wire::PublishRequest& request);
  absl::StatusOr<wire::FoundTitle> Find(const v1::DescribeRequest& request);
  absl::StatusOr<v1::ListResponse> List(const v1::ListRequest& request);
  absl::StatusOr<v1::Title> Rename(const v1::RenameRequest& request);
  absl::StatusOr<v1::RemoveResponse> Remove(const v1::RemoveRequest& request);

 private:
  absl::StatusOr<wire::FoundTitle> Describe(const wire::TitleRecord& record);
  absl::Status Collect(const absl::StatusOr<Catalog::Loosened>& loosened);

  Catalog& catalog_;
  Collector& collector_;
  Jobs& jobs_;
};

}  // namespace ropewalk
