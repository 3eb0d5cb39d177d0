#include "storage_agent/simulation/disk_models.h"

#include <cmath>
#include <functional>

#include "absl/strings/str_join.h"
#include "common/values.h"

namespace ropewalk::sim {
namespace {

// Gives the milliseconds of a seek across a fraction of the disk.
using SeekCurve = std::function<double(double distance)>;

constexpr double kTurnAt7200Ms = 60'000.0 / 7200;
constexpr int kModelZones = 16;
constexpr int kCurvePoints = 16;

// The curve is a + b * sqrt(distance). Between two random places the mean of the root is 8/15.
SeekCurve RootCurve(double shortest_ms, double mean_ms) {
  return [=](double distance) {
    return shortest_ms + (mean_ms - shortest_ms) * 15 / 8 * std::sqrt(distance);
  };
}

DiskModel HardDisk(double bytes, double outer_rate, double inner_rate, double turn_ms,
                   const SeekCurve& seek_ms) {
  DiskModel model{.profile = {.capacity_bytes = static_cast<uint64_t>(bytes)},
                  .rotation = absl::Milliseconds(turn_ms)};
  for (int zone = 0; zone < kModelZones; ++zone) {
    model.profile.zone_rates.push_back(ByteRate::BytesPerSecond(
        outer_rate + (inner_rate - outer_rate) * zone / (kModelZones - 1)));
  }
  for (int point = 0; point <= kCurvePoints; ++point) {
    const double root = static_cast<double>(point) / kCurvePoints;  // Dense where the curve bends.
    model.profile.positioning.push_back(
        {root * root, absl::Milliseconds(seek_ms(root * root) + turn_ms / 2)});
  }
  return model;
}

struct NamedModel {
  const char* name;
  DiskModel (*make)();
};

constexpr NamedModel kNamedModels[] = {{"nearline", Nearline},
                                       {"ssd", Ssd},
                                       {"avfs-sata", AvfsSata},
                                       {"quantum", Quantum},
                                       {"allicat", Allicat}};

}  // namespace

// A whole track can be read from any sector on, so there is no rotational wait.
DiskModel Allicat() {
  const double rate = kAllicatTrackBytes / 0.0111;
  return HardDisk(kAllicatTrackBytes * 15 * 2577, rate, rate, 0, RootCurve(1.0, 9.4));
}

DiskModel Quantum() {
  return HardDisk(2.1e9, 8.2e6, 4.9e6, kTurnAt7200Ms, [](double distance) {
    const double cylinders = distance * 3832;
    return 0.8 + 0.002372 * cylinders + 0.125818 * std::sqrt(cylinders);
  });
}

DiskModel AvfsSata() { return HardDisk(250e9, 70e6, 35e6, kTurnAt7200Ms, RootCurve(1.0, 8.5)); }

DiskModel AldermanDiallo() {
  const auto seek_ms = [](double distance) { return 0.6 + 16.4 * std::sqrt(distance); };
  DiskModel model = HardDisk(9e9, 1, 1, kTurnAt7200Ms, seek_ms);
  // They timed 100 MB at 6.9 s on the outside, 10.9 s on the inside and 7.8 s in the mean.
  const double bend = (10.9 - 6.9) / (7.8 - 6.9) - 1;
  for (int zone = 0; zone < kModelZones; ++zone) {
    const double seconds = 6.9 + (10.9 - 6.9) * std::pow((zone + 0.5) / kModelZones, bend);
    model.profile.zone_rates[zone] = ByteRate::BytesPerSecond(100e6 / seconds);
  }
  return model;
}

DiskModel Nearline() { return HardDisk(20e12, 270e6, 125e6, kTurnAt7200Ms, RootCurve(0.8, 8.5)); }

DiskModel Ssd() {
  return {.profile = {.capacity_bytes = static_cast<uint64_t>(3.84e12),
                      .zone_rates = {ByteRate::BytesPerSecond(540e6)},
                      .positioning = {{0, absl::Microseconds(120)}},
                      .write_factor = 1.1}};
}

// The shortest positioning is nearly all rotational wait: half a turn.
DiskModel Measured(DiskProfile profile) {
  const absl::Duration shortest = profile.positioning.front().time;
  return {std::move(profile), 2 * shortest};
}

absl::StatusOr<DiskModel> DiskModelNamed(const std::string& name) {
  for (const NamedModel& model : kNamedModels) {
    if (name == model.name) return model.make();
  }
  return absl::InvalidArgumentError("no disk model is called " + Quoted(name) + "; there are " +
                                    DiskModelNames());
}

std::string DiskModelNames() {
  return absl::StrJoin(kNamedModels, ", ",
                       [](std::string* text, const NamedModel& model) { *text += model.name; });
}

}  // namespace ropewalk::sim
