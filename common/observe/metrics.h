// Every metric that Ropewalk has, in one list; metrics.cc gives each its exported name and meaning.
// A process has one Metrics, which outlives its roles. Thread-safe. No label ever holds a title or
// a session.
#pragma once

#include <prometheus/counter.h>
#include <prometheus/family.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <string>

namespace ropewalk {

class Metrics {
  prometheus::Registry registry_;  // First, because the families are made in it.

 public:
  using Counters = prometheus::Family<prometheus::Counter>;
  using Gauges = prometheus::Family<prometheus::Gauge>;
  using Histograms = prometheus::Family<prometheus::Histogram>;

  Metrics();

  // Returns every metric's present value in Prometheus's text format.
  std::string Render() const;

  // Storage agents.
  Counters& deadline_misses;
  Histograms& completion_margin;
  Counters& lost_requests;
  Counters& disk_busy;
  Counters& disk_bytes;
  Counters& disk_errors;
  Gauges& disk_free;
  Gauges& disk_capacity;
  Gauges& disk_slowdown;
  Gauges& disk_queue;
  Counters& scrubbed_bytes;
  Counters& mended;

  // The mediator.
  Counters& admissions;
  Counters& refusals;
  Gauges& disk_reserved;
  Gauges& jobs;
  Counters& expired_leases;
  Gauges& disk_up;
  Gauges& degraded_stripes;
  Gauges& repair_left;
  Gauges& unreadable_titles;
  Gauges& leading;

  // Brokers.
  Counters& replans;
  Counters& reconstructions;
  Gauges& hls_sessions;
  Gauges& processor_reserved;
  Counters& loop_lag;

  // Every process.
  Counters& http_responses;
  Counters& denied;
  Counters& over_limit;
  Gauges& ready;
  Gauges& certificate_expiry;
};

// Destroys every gauge in `family`, so that none is exported. Nothing may still refer to one.
void RemoveGauges(Metrics::Gauges& family);

}  // namespace ropewalk
