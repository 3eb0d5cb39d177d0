// One disk's metrics, looked up once. common/observe/metrics.cc says what each counts. Thread-safe.
#pragma once

#include <array>

#include "common/observe/metrics.h"
#include "common/request_class.h"
#include "common/units.h"

namespace ropewalk {

struct DiskMeters {
  // `metrics` must outlive the meters.
  DiskMeters(Metrics& metrics, DiskId disk) : DiskMeters(metrics, HexId(Raw(disk))) {}

  prometheus::Counter& misses;
  prometheus::Histogram& margin;
  prometheus::Counter& lost;
  prometheus::Counter& busy;
  prometheus::Counter& io_errors;
  prometheus::Counter& checksum_errors;
  prometheus::Counter& scrubbed;
  prometheus::Counter& mended_blocks;
  prometheus::Counter& mended_metadata;
  prometheus::Gauge& free;
  prometheus::Gauge& capacity;
  prometheus::Gauge& slowdown;
  prometheus::Gauge& queued;
  std::array<prometheus::Counter*, 6> bytes_by_class{};  // Indexed by RequestClass.

 private:
  DiskMeters(Metrics& metrics, const std::string& disk)
      : misses(metrics.deadline_misses.Add({{"disk", disk}, {"where", "disk"}})),
        margin(metrics.completion_margin.Add(
            {{"disk", disk}},
            prometheus::Histogram::BucketBoundaries{0, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8, 16})),
        lost(metrics.lost_requests.Add({{"disk", disk}})),
        busy(metrics.disk_busy.Add({{"disk", disk}})),
        io_errors(metrics.disk_errors.Add({{"disk", disk}, {"kind", "io"}})),
        checksum_errors(metrics.disk_errors.Add({{"disk", disk}, {"kind", "checksum"}})),
        scrubbed(metrics.scrubbed_bytes.Add({{"disk", disk}})),
        mended_blocks(metrics.mended.Add({{"disk", disk}, {"kind", "block"}})),
        mended_metadata(metrics.mended.Add({{"disk", disk}, {"kind", "metadata"}})),
        free(metrics.disk_free.Add({{"disk", disk}})),
        capacity(metrics.disk_capacity.Add({{"disk", disk}})),
        slowdown(metrics.disk_slowdown.Add({{"disk", disk}})),
        queued(metrics.disk_queue.Add({{"disk", disk}})) {
    for (size_t i = 0; i < bytes_by_class.size(); ++i) {
      bytes_by_class[i] = &metrics.disk_bytes.Add(
          {{"disk", disk}, {"class", ClassName(static_cast<RequestClass>(i))}});
    }
  }
};

}  // namespace ropewalk
