// Answers the RPCs about titles. A change returns once the disks' labels have it too.
// Thread-safe; calls may block.
#pragma once

#include "mediator/disks/label_writer.h"
#include "mediator/jobs/object_jobs.h"

namespace ropewalk {

class Titles {
 public:
  // `calendar` tells the date. The arguments outlive this.
  Titles(const Clock& calendar, Catalog& catalog, Collector& collector, ObjectJobs& jobs,
         LabelWriter& labels)
      : calendar_(calendar),
        catalog_(catalog),
        collector_(collector),
        jobs_(jobs),
        labels_(labels) {}

  // Makes a title of objects that open jobs have written, or gives a title a new index. Repeating a
  // request that succeeded succeeds. Fails with ABORTED if the writing job has ended.
  absl::StatusOr<wire::FoundTitle> Publish(const wire::PublishRequest& request);
  // Returns a title and its record. A recording's size is that of its recorder's last report.
  absl::StatusOr<wire::FoundTitle> Find(const v1::DescribeRequest& request);
  // Returns a page of titles by name: at most 1000, and about 2 MiB.
  absl::StatusOr<v1::ListResponse> List(const v1::ListRequest& request);
  // Renames a title. Fails if it, or a title that it would replace, is being recorded.
  absl::StatusOr<v1::Title> Rename(const v1::RenameRequest& request);
  // Removes a title, unless it is being recorded. Its objects are deleted when no job holds them.
  absl::StatusOr<v1::RemoveResponse> Remove(const v1::RemoveRequest& request);

 private:
  absl::StatusOr<wire::FoundTitle> Describe(const wire::TitleRecord& stored);
  absl::Status CheckIsNotBeingRecorded(const std::string& name);
  // After a change: has the disks record it, and then delete what it has loosened.
  absl::Status Collect(const absl::StatusOr<Catalog::Loosened>& loosened);

  const Clock& calendar_;
  Catalog& catalog_;
  Collector& collector_;
  ObjectJobs& jobs_;
  LabelWriter& labels_;
};

}  // namespace ropewalk
