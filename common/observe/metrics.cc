#include "common/observe/metrics.h"

#include <prometheus/text_serializer.h>

namespace ropewalk {
namespace {

template <typename Builder>
auto& Declare(Builder builder, prometheus::Registry& registry, const std::string& name,
              const char* help) {
  return builder.Name("ropewalk_" + name).Help(help).Register(registry);
}

}  // namespace

using prometheus::BuildCounter;
using prometheus::BuildGauge;
using prometheus::BuildHistogram;

Metrics::Metrics()
    : deadline_misses(Declare(BuildCounter(), registry_, "deadline_misses_total",
                              "Admitted data that was late at a disk, a broker or a socket.")),
      completion_margin(Declare(BuildHistogram(), registry_, "completion_margin_seconds",
                                "How long before its deadline a strand left the disk.")),
      lost_requests(Declare(BuildCounter(), registry_, "lost_requests_total",
                            "Lossy strands whose deadline the scheduler gave up.")),
      disk_busy(Declare(BuildCounter(), registry_, "disk_busy_seconds_total",
                        "Time that the disk spent on requests.")),
      disk_bytes(Declare(BuildCounter(), registry_, "disk_transferred_bytes_total",
                         "Bytes read or written, by request class.")),
      disk_errors(Declare(BuildCounter(), registry_, "disk_errors_total",
                          "Failed transfers and pieces that did not match their checksums.")),
      disk_free(Declare(BuildGauge(), registry_, "disk_free_bytes", "Space left for blocks.")),
      disk_capacity(Declare(BuildGauge(), registry_, "disk_capacity_bytes",
                            "Space for blocks, used or not.")),
      disk_slowdown(Declare(BuildGauge(), registry_, "disk_slowdown_ratio",
                            "Real service time over modelled; above 1, admission tightens.")),
      disk_queue(Declare(BuildGauge(), registry_, "disk_queued_requests",
                         "Requests waiting for the disk.")),
      scrubbed_bytes(Declare(BuildCounter(), registry_, "scrubbed_bytes_total",
                             "Bytes that scrubs have checked.")),
      mended(Declare(BuildCounter(), registry_, "mended_total",
                     "Blocks written by repairs, and metadata restored from its other copy.")),
      admissions(Declare(BuildCounter(), registry_, "admissions_total",
                         "Jobs that asked for a reservation, by result.")),
      refusals(Declare(BuildCounter(), registry_, "refusals_total",
                       "Reservations refused, by the kind of resource that was full.")),
      disk_reserved(Declare(BuildGauge(), registry_, "disk_reserved_ratio",
                            "The long-run share of the disk's time that admitted jobs hold.")),
      jobs(Declare(BuildGauge(), registry_, "jobs", "Open jobs, reserved or in spare time.")),
      expired_leases(Declare(BuildCounter(), registry_, "expired_leases_total",
                             "Jobs ended because their client fell silent.")),
      disk_up(Declare(BuildGauge(), registry_, "disk_up",
                      "0 for a disk that is offline, failed, hung or set aside as slow.")),
      degraded_stripes(Declare(BuildGauge(), registry_, "degraded_stripes",
                               "Stripes that miss at least one member.")),
      repair_left(Declare(BuildGauge(), registry_, "repair_remaining_bytes",
                          "What rebuilding and draining have yet to write.")),
      unreadable_titles(Declare(BuildGauge(), registry_, "unreadable_titles",
                                "Titles that have lost more than their parity makes up for.")),
      leading(Declare(BuildGauge(), registry_, "mediator_leading",
                      "1 for the mediator that leads, and 0 for a standby.")),
      replans(Declare(BuildCounter(), registry_, "replans_total",
                      "New plans for admitted jobs that sought, paused or fell behind.")),
      reconstructions(Declare(BuildCounter(), registry_, "reconstructions_total",
                              "Reads in which parity stood in for a data member.")),
      hls_sessions(
          Declare(BuildGauge(), registry_, "hls_sessions", "HLS viewers that hold a seat.")),
      processor_reserved(
          Declare(BuildGauge(), registry_, "processor_reserved_ratio",
                  "How much of the processor time that a broker may promise its jobs hold.")),
      loop_lag(Declare(BuildCounter(), registry_, "loop_lag_seconds_total",
                       "Time that a broker's loop has spent behind its timers.")),
      http_responses(Declare(BuildCounter(), registry_, "http_responses_total",
                             "HTTP responses, by status code.")),
      denied(Declare(BuildCounter(), registry_, "denied_calls_total",
                     "Calls and requests turned away for their credentials or their origin.")),
      over_limit(Declare(BuildCounter(), registry_, "over_limit_total",
                         "Connections and requests turned away for their number.")),
      ready(Declare(BuildGauge(), registry_, "ready", "1 while the process can do its roles.")),
      certificate_expiry(Declare(BuildGauge(), registry_, "certificate_expiry_timestamp_seconds",
                                 "When the process's TLS certificate runs out.")) {}

void RemoveGauges(Metrics::Gauges& family) {
  for (const prometheus::MetricFamily& collected : family.Collect()) {
    for (const prometheus::ClientMetric& gauge : collected.metric) {
      prometheus::Labels labels;
      for (const auto& label : gauge.label) labels[label.name] = label.value;
      family.Remove(&family.Add(labels));
    }
  }
}

std::string Metrics::Render() const {
  return prometheus::TextSerializer().Serialize(registry_.Collect());
}

}  // namespace ropewalk
